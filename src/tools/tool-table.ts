import type { Tool } from "../action/tool.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";

/** The files in `programs/` with blanks between, filled in when bundling. */
declare const BUNDLED_TOOLS: string;

export async function loadTool(name: string): Promise<Tool> {
  const names = BUNDLED_TOOLS.split(" ");
  if (!names.includes(name)) {
    throw new Failure("usage", `there is no built-in tool \`${name}\``, {
      hint: didYouMean(name, names) ?? `use one of ${names.join(", ")}`,
    });
  }
  const module: { default: Tool } = await import(`./programs/${name}.ts`);
  return module.default;
}

/** These do little but copy their inputs into their output. */
export const COPYING_TOOLS = ["link"];
