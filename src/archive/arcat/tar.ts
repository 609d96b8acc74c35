import { posix, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { pathsIn, walk } from "../../action/tool-inputs.ts";
import { Failure } from "../../support/failure.ts";
import { readArguments, required } from "../../tools/tool-arguments.ts";
import { memberOnDisk } from "../member.ts";
import { writeTar } from "../tar.ts";

const OPTIONS = {
  gzip: { type: "boolean", short: "z" },
  xzip: { type: "boolean", short: "x" },
  flatten: { type: "boolean" },
  output: { type: "string", short: "o" },
  srcs: { type: "string", multiple: true },
  prefix: { type: "string" },
  "strip-prefix": { type: "string" },
} as const;

export async function tar(call: ToolCall, args: string[]): Promise<void> {
  const { values } = readArguments("arcat tar", { args, options: OPTIONS });
  if (values.gzip && values.xzip) throw new Failure("usage", "arcat tar takes only one of `--gzip` and `--xzip`");
  const out = resolve(call.dir, required("arcat tar", "output", values.output ?? call.env.OUT));
  const members = (values.srcs ?? pathsIn(call, call.env.SRCS)).flatMap((source) => {
    const strip = values.flatten ? posix.dirname(posix.normalize(source)) : (values["strip-prefix"] ?? ".");
    const stripped = (path: string): string =>
      strip !== "." && path.startsWith(strip) ? path.slice(strip.length) : path;
    return walk(call, source)
      .filter(({ kind, realPath }) => kind !== "directory" && realPath !== out)
      .map((file) =>
        memberOnDisk(posix.join(values.prefix ?? "", stripped(file.path).replace(/^\/+/, "")), file.realPath),
      );
  });
  await writeTar(out, members, values.gzip ? "gzip" : values.xzip ? "xz" : "none");
}
