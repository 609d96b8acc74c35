import type { ToolCall } from "../../action/tool.ts";
import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";

const COMMANDS = ["zip", "extract", "tar", "ar"];

/** There is nothing to log, so the flag has no effect. */
function withoutVerbosity(args: readonly string[]): string[] {
  const takesLevel = (arg: string | undefined): boolean => arg === "-v" || arg === "--verbosity";
  return args.filter((arg, i) => !takesLevel(arg) && !takesLevel(args[i - 1]) && !/^(-v\w|--verbosity=)/.test(arg));
}

/** Takes the command lines of Please's archiver, which the rules of other languages call. */
export default async function arcat(call: ToolCall): Promise<void> {
  const [command = "", ...args] = withoutVerbosity(call.args);
  if (["zip", "z"].includes(command)) return (await import("../../archive/arcat/zip.ts")).zip(call, args);
  if (["tar", "t"].includes(command)) return (await import("../../archive/arcat/tar.ts")).tar(call, args);
  if (["ar", "a"].includes(command)) return (await import("../../archive/arcat/ar.ts")).ar(call, args);
  if (["extract", "unzip", "u", "x"].includes(command))
    return (await import("../../archive/arcat/extract.ts")).extract(call, args);
  throw new Failure("usage", command ? `arcat has no command \`${command}\`` : "arcat needs a command", {
    hint: didYouMean(command, COMMANDS) ?? `use one of ${COMMANDS.join(", ")}`,
  });
}
