import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { inputPath } from "../../action/tool-inputs.ts";
import { INDEX_FLAGS, namesIndex } from "../../packages/index-flags.ts";
import type { Lock } from "../../packages/lock/lock.ts";
import { sliceLock } from "../../packages/lock/slice.ts";
import { readPins, writePins } from "../../packages/pins-file.ts";
import { OUTPUT_SUFFIX } from "../../python/output-names.ts";
import { minorVersion } from "../../python/target-environment.ts";
import { normaliseName } from "../../python/wheel-name.ts";
import { LIST, nonEmpty, parseToolArguments, TEXT, type ToolArguments } from "../../support/arguments.ts";
import { withoutLogins } from "../../support/secret.ts";
import { allFinished } from "../../support/semaphore.ts";

const FLAGS = {
  ...INDEX_FLAGS,
  out: TEXT,
  parts: TEXT,
  sought: LIST,
  exclude: LIST,
  "path-mapping": LIST,
  root: LIST,
  project: TEXT,
  extras: TEXT,
  groups: TEXT,
  offered: TEXT,
} as const;

interface Step extends ToolArguments<typeof FLAGS> {
  readonly call: ToolCall;
  readonly out: string;
}

function onlyOperand({ operands, usageFailure }: Step): string {
  const [path, another] = operands;
  if (path === undefined || another !== undefined) throw usageFailure("exactly one file is needed");
  return path;
}

/** Writes a lock as JSON, and the targets to declare for it in the BUILD language. */
async function read(step: Step): Promise<void> {
  const { call, flags, out } = step;
  const { readForRule } = await import("../../packages/lock/build-targets.ts");
  const { lock, reading } = readForRule(call, onlyOperand(step), {
    sought: flags.sought,
    exclude: flags.exclude.map(normaliseName),
    mappings: flags["path-mapping"],
  });
  writeFileSync(out, JSON.stringify(lock ?? null));
  if (flags.parts) writeFileSync(resolve(call.dir, flags.parts), `_LOCK = ${JSON.stringify(reading)}\n`);
}

/** Every target of a lock reads the same file. */
let lastLock: { digest: string | undefined; lock: Lock } | undefined;

function slice(step: Step): void {
  const { call, flags, out } = step;
  const path = onlyOperand(step);
  const digest = call.inputs().get(path)?.digest();
  if (!digest || lastLock?.digest !== digest) {
    lastLock = { digest, lock: JSON.parse(readFileSync(inputPath(call, path), "utf8")) as Lock };
  }
  const [extras, groups] = [flags.extras, flags.groups].map((list) =>
    list?.split(",").filter(Boolean).map(normaliseName),
  );
  const selection = { roots: nonEmpty(flags.root)?.map((name) => ({ name })), project: flags.project, extras, groups };
  const lock = sliceLock(lastLock.lock, selection);
  writePins(out, [{ package: call.env.PKG ?? "", lock, wish: selection, offered: flags.offered }]);
}

/** Keeps the arguments of a call of the `pip` tool. */
function describe({ call, operands, out, flags }: Step): void {
  const args = operands.map((arg) => (namesIndex(arg) ? withoutLogins(arg) : arg));
  const patches = [...call.inputs()].filter(([path]) => args.includes(`--patch=${path}`));
  const files = Object.fromEntries(patches.map(([path, { realPath }]) => [path, readFileSync(realPath, "base64")]));
  writePins(out, [{ package: call.env.PKG ?? "", args, files, offered: flags.offered }]);
}

function gather({ call, out }: Step): void {
  const inputs = [...call.inputs()].filter(
    ([path]) => path.endsWith(OUTPUT_SUFFIX.pins) && /(^|\/)\.[^/]+\.\w+$/.test(path),
  );
  writePins(
    out,
    inputs.flatMap(([path, { realPath }]) => readPins(realPath, path)),
  );
}

async function fetch(step: Step, dirFor: (version: string, pkg: string) => string): Promise<void> {
  const { call, flags, out } = step;
  const [{ interpreterOfCall }, { targetsOf }, { fetchPins }] = await Promise.all([
    import("../../python/interpreter.ts"),
    import("../../python/target-flags.ts"),
    import("../../packages/pins-fetch.ts"),
  ]);
  const python = await interpreterOfCall(call, step.required("python"));
  const all = readPins(inputPath(call, onlyOperand(step)), onlyOperand(step));
  mkdirSync(out, { recursive: true });
  for (const target of targetsOf(python, flags)) {
    await allFinished(
      all.map((pins) => fetchPins(call, flags, pins, { python, target }, dirFor(minorVersion(target), pins.package))),
    );
  }
}

const VERBS = new Map<string | undefined, (step: Step) => void | Promise<void>>([
  ["read", read],
  ["slice", slice],
  ["describe", describe],
  ["gather", gather],
  ["fetch", (step) => fetch(step, () => step.out)],
  ["fetch-variants", (step) => fetch(step, (version, pkg) => join(step.out, version, pkg))],
]);

/** The steps from a lock or a requirement to wheels. See build_defs/python_fetching.build_defs. */
export default async function pins(call: ToolCall): Promise<void> {
  const parsed = parseToolArguments("pins", FLAGS, call.args, Infinity);
  const [verb, ...operands] = parsed.operands;
  const run = VERBS.get(verb);
  if (!run) throw parsed.usageFailure(`the steps are ${[...VERBS.keys()].join(", ")}`);
  await run({ ...parsed, call, operands, out: resolve(call.dir, parsed.required("out")) });
}
