import { statSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { locate, pathsIn, walk } from "../../action/tool-inputs.ts";
import { readArguments, required } from "../../tools/tool-arguments.ts";
import { type ArMember, readAr, writeAr } from "../ar.ts";

const OPTIONS = {
  srcs: { type: "string", multiple: true },
  out: { type: "string" },
  rename: { type: "boolean", short: "r" },
  combine: { type: "boolean", short: "c" },
  find: { type: "boolean", short: "f" },
} as const;

/** Where a C compiler puts the object file of a source. */
const objectFileOf = (source: string): string => posix.basename(source).replace(/\.[^.]*$/, ".o");

export async function ar(call: ToolCall, args: string[]): Promise<void> {
  const { values } = readArguments("arcat ar", { args, options: OPTIONS });
  const out = resolve(call.dir, required("arcat ar", "out", values.out ?? call.env.OUT));
  const named = values.find
    ? walk(call, ".")
        .filter(({ path, kind, realPath }) => kind !== "directory" && path.endsWith(".a") && realPath !== out)
        .map(({ path }) => path)
    : (values.srcs ?? pathsIn(call, call.env.SRCS_SRCS));
  const members = (values.rename ? named.map(objectFileOf) : named).flatMap((source): ArMember[] => {
    const path = locate(call, source);
    if (values.combine || values.find) return readAr(path, source);
    return [{ name: posix.basename(source), path, start: 0, size: statSync(path).size }];
  });
  writeAr(out, members, (call.env.OS ?? process.platform) === "darwin" ? "bsd" : "gnu");
}
