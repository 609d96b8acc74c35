import { posix, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { pathsIn, walk } from "../../action/tool-inputs.ts";
import { LIST, nonEmpty, parseToolArguments, SWITCH, TEXT } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { memberOnDisk } from "../member.ts";
import { writeTar } from "../tar.ts";

const FLAGS = {
  gzip: { ...SWITCH, short: "z" },
  xzip: { ...SWITCH, short: "x" },
  flatten: SWITCH,
  output: { ...TEXT, short: "o" },
  srcs: LIST,
  prefix: TEXT,
  "strip-prefix": TEXT,
} as const;

export async function tar(call: ToolCall, args: string[]): Promise<void> {
  const { flags, required } = parseToolArguments("arcat tar", FLAGS, args);
  if (flags.gzip && flags.xzip)
    throw new Failure("usage", "arcat tar takes only one of `--gzip` and `--xzip`", { hint: "leave one out" });
  const out = resolve(call.dir, required("output", call.env.OUT));
  const members = (nonEmpty(flags.srcs) ?? pathsIn(call, call.env.SRCS)).flatMap((source) => {
    const strip = flags.flatten ? posix.dirname(posix.normalize(source)) : (flags["strip-prefix"] ?? ".");
    const stripped = (path: string): string =>
      strip !== "." && path.startsWith(strip) ? path.slice(strip.length) : path;
    return walk(call, source)
      .filter(({ kind, realPath }) => kind !== "directory" && realPath !== out)
      .map((file) =>
        memberOnDisk(posix.join(flags.prefix ?? "", stripped(file.path).replace(/^\/+/, "")), file.realPath),
      );
  });
  await writeTar(out, members, flags.gzip ? "gzip" : flags.xzip ? "xz" : "none");
}
