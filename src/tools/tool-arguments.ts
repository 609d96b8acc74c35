import { type ParseArgsConfig, parseArgs } from "node:util";
import type { ToolCall } from "../action/tool.ts";
import { errorCode, Failure } from "../support/failure.ts";

/** Node's own reader, with its complaints as a `Failure`. */
export function readArguments<T extends ParseArgsConfig>(tool: string, config: T): ReturnType<typeof parseArgs<T>> {
  try {
    return parseArgs(config);
  } catch (error) {
    if (!(error instanceof Error && errorCode(error)?.startsWith("ERR_PARSE_ARGS"))) throw error;
    const [fault = ""] = error.message.split(/\.\s/);
    const flags = Object.keys(config.options ?? {}).map((name) => `--${name}`);
    throw new Failure("usage", `${tool}: ${fault.charAt(0).toLowerCase()}${fault.slice(1).replaceAll("'", "`")}`, {
      hint: `its flags are ${flags.join(", ")}`,
    });
  }
}

export function required<T>(tool: string, flag: string, value: T | undefined): T {
  if (value === undefined || value === "") throw new Failure("usage", `${tool}: \`--${flag}\` is required`);
  return value;
}

/**
 * The input files that a list such as `$SRCS` names, with directories expanded. The list is joined by spaces, which
 * paths may hold too, so each path is the longest run of words that names an input.
 */
export function listedInputs(call: ToolCall, list: string | undefined): string[] {
  const inputs = call.inputs();
  const words = list ? list.split(" ") : [];
  if (words.every((word) => inputs.has(word))) return words;
  const paths = [...inputs.keys()];
  const mostWords = paths.reduce((most, path) => Math.max(most, path.split(" ").length), 1);
  const filesOf = (path: string): string[] =>
    inputs.has(path) ? [path] : paths.filter((each) => each.startsWith(`${path}/`));
  const found: string[][] = [];
  // A word that begins no path is an empty directory.
  for (let start = 0; start < words.length; start++) {
    for (let count = Math.min(mostWords, words.length - start); count > 0; count--) {
      const files = filesOf(words.slice(start, start + count).join(" "));
      if (files.length === 0) continue;
      found.push(files);
      start += count - 1;
      break;
    }
  }
  return found.flat();
}
