import { type ParseArgsConfig, parseArgs } from "node:util";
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
