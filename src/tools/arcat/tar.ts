import { createReadStream, readlinkSync, statSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { Member } from "../../archive/member.ts";
import { writeTar } from "../../archive/tar.ts";
import { Failure } from "../../support/failure.ts";
import type { ToolCall } from "../../support/tool.ts";
import { readArguments, required } from "../tool-arguments.ts";
import { type FoundFile, pathsIn, walk } from "./files.ts";

const OPTIONS = {
  gzip: { type: "boolean", short: "z" },
  xzip: { type: "boolean", short: "x" },
  flatten: { type: "boolean" },
  output: { type: "string", short: "o" },
  srcs: { type: "string", multiple: true },
  prefix: { type: "string" },
  "strip-prefix": { type: "string" },
} as const;

function memberOf(name: string, { kind, realPath }: FoundFile): Member {
  if (kind === "symlink") return { name, kind, target: readlinkSync(realPath) };
  const { size, mode } = statSync(realPath);
  return { name, kind: "file", size, executable: (mode & 0o100) !== 0, content: () => createReadStream(realPath) };
}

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
      .map((file) => memberOf(posix.join(values.prefix ?? "", stripped(file.path).replace(/^\/+/, "")), file));
  });
  await writeTar(out, members, values.gzip ? "gzip" : values.xzip ? "xz" : "none");
}
