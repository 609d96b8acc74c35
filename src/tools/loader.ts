import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import type { Tool } from "../support/tool.ts";

/** The files in `programs/`, filled in when bundling. */
declare const BUNDLED_TOOLS: readonly string[];

export async function loadTool(name: string): Promise<Tool> {
  if (!BUNDLED_TOOLS.includes(name)) {
    throw new Failure("usage", `there is no built-in tool \`${name}\``, {
      hint: didYouMean(name, BUNDLED_TOOLS) ?? `the tools are ${BUNDLED_TOOLS.join(", ")}`,
    });
  }
  const module: { default: Tool } = await import(`./programs/${name}.ts`);
  return module.default;
}
