import { statSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { locate, pathsIn, walk } from "../../action/tool-inputs.ts";
import { LIST, nonEmpty, parseToolArguments, SWITCH, TEXT } from "../../support/arguments.ts";
import { type ArMember, readAr, writeAr } from "../ar.ts";

const FLAGS = {
  srcs: LIST,
  out: TEXT,
  rename: { ...SWITCH, short: "r" },
  combine: { ...SWITCH, short: "c" },
  find: { ...SWITCH, short: "f" },
} as const;

/** Where a C compiler puts the object file of a source. */
const objectFileOf = (source: string): string => posix.basename(source).replace(/\.[^.]*$/, ".o");

export async function ar(call: ToolCall, args: string[]): Promise<void> {
  const { flags, required } = parseToolArguments("arcat ar", FLAGS, args);
  const out = resolve(call.dir, required("out", call.env.OUT));
  const named = flags.find
    ? walk(call, ".")
        .filter(({ path, kind, realPath }) => kind !== "directory" && path.endsWith(".a") && realPath !== out)
        .map(({ path }) => path)
    : (nonEmpty(flags.srcs) ?? pathsIn(call, call.env.SRCS_SRCS));
  const members = (flags.rename ? named.map(objectFileOf) : named).flatMap((source): ArMember[] => {
    const path = locate(call, source);
    if (flags.combine || flags.find) return readAr(path, source);
    return [{ name: posix.basename(source), path, start: 0, size: statSync(path).size }];
  });
  writeAr(out, members, (call.env.OS ?? process.platform) === "darwin" ? "bsd" : "gnu");
}
