// The flags by which a rule tells a tool where to fetch, and for which Python.

import { mkdirSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import type { ToolCall } from "../action/tool.ts";
import { copyOut } from "../net/download-cache.ts";
import { type Interpreter, programOfCall } from "../python/interpreter.ts";
import type { PythonTarget } from "../python/target-environment.ts";
import { TARGET_FLAGS } from "../python/target-flags.ts";
import { type FlagValues, LIST, SWITCH, TEXT } from "../support/arguments.ts";
import { shellSplit } from "../support/shell-words.ts";
import type { FetchContext } from "./client.ts";

export const INDEX_FLAGS = {
  ...TARGET_FLAGS,
  python: TEXT,
  "pip-tool": TEXT,
  "pip-flags": TEXT,
  "find-links": LIST,
  "find-links-in-inputs": SWITCH,
  "no-index": SWITCH,
} as const;

/** Whether an argument is one of those flags that may hold an index's URL. */
export const namesIndex = (arg: string): boolean => /^--(find-links|pip-flags)=/.test(arg);

export type IndexFlags = FlagValues<typeof INDEX_FLAGS>;

export interface Pythons {
  readonly python: Interpreter;
  readonly target: PythonTarget;
}

/** Gathers the distributions among the inputs, which in-process may lie anywhere. */
function gatherInputs(call: ToolCall, dir: string): string {
  mkdirSync(dir, { recursive: true });
  for (const [path, { realPath }] of call.inputs()) {
    if (/\.(whl|zip|tar\.gz)$/.test(path)) copyOut(realPath, join(dir, basename(path)));
  }
  return pathToFileURL(dir).href;
}

/** An action's directory lies in plz-out, and paths in locks and settings start at the repository's root. */
export const rootOf = ({ dir }: ToolCall): string => dir.replace(/^(.*)\/plz-out\/.*/s, "$1");

export function fetchContextOf(call: ToolCall, flags: IndexFlags, pythons: Pythons, scratch: string): FetchContext {
  const gathered = flags["find-links-in-inputs"] ? [gatherInputs(call, join(scratch, "links"))] : [];
  return {
    ...pythons,
    flags: [
      ...[...gathered, ...flags["find-links"]].map((place) => `--find-links=${place}`),
      ...(flags["no-index"] ? ["--no-index"] : []),
      ...shellSplit(flags["pip-flags"] ?? ""),
    ],
    pipTool: flags["pip-tool"] && programOfCall(call, flags["pip-tool"]),
    env: call.userEnv,
    cwd: rootOf(call),
    scratch,
    signal: call.signal,
    progress: (status) => call.progress(status),
    downloaded: call.downloaded,
  };
}
