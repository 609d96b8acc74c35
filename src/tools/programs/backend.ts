import { mkdirSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { inputPath } from "../../action/tool-inputs.ts";
import { buildDistribution } from "../../backend/distribution.ts";
import { compile, finish, select } from "../../backend/extension.ts";
import { sha256 } from "../../fs/digest.ts";
import { relativeIfBelow } from "../../fs/paths.ts";
import { withScratch } from "../../fs/scratch.ts";
import { fetchContextOf, INDEX_FLAGS, rootOf } from "../../packages/index-flags.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { isBuiltInPlace } from "../../python/output-names.ts";
import { targetsOf } from "../../python/target-flags.ts";
import { LIST, parseToolArguments, TEXT } from "../../support/arguments.ts";

const FLAGS = {
  ...INDEX_FLAGS,
  out: TEXT,
  from: TEXT,
  read: LIST,
  git: TEXT,
  version: TEXT,
  variable: LIST,
  "import-root": TEXT,
  "config-setting": LIST,
} as const;

/** With these, the plugins that take a version from git do without it. */
const VERSION_VARIABLES = [
  "SETUPTOOLS_SCM_PRETEND_VERSION",
  "PDM_BUILD_SCM_VERSION",
  "POETRY_DYNAMIC_VERSIONING_BYPASS",
  "UV_DYNAMIC_VERSIONING_BYPASS",
];

function variablesOf(call: ToolCall, names: readonly string[], version: string | undefined): Record<string, string> {
  return Object.fromEntries([
    // Cargo would otherwise compile every crate again after each edit. The project's own files are always newer than this.
    ["CARGO_TARGET_DIR", join(rootOf(call), "plz-out/tmp/.cargo", sha256(call.dir).slice(0, 16))],
    ...(version ? VERSION_VARIABLES.map((name) => [name, version]) : []),
    ...names.flatMap((name) => (call.env[name] ? [[name, call.env[name]]] : [])),
  ]);
}

/** Runs a project's build back end. See build_defs/python_backend.build_defs. */
export default async function backend(call: ToolCall): Promise<void> {
  const { flags, operands, required, usageFailure } = parseToolArguments("backend", FLAGS, call.args, 1);
  const [step = ""] = operands;
  const [out, folder] = [resolve(call.dir, required("out")), call.env.PKG ?? ""];
  const inputs = new Map([...call.inputs()].filter(([path]) => path !== flags.from && !isBuiltInPlace(path)));
  if (step === "select") return select(inputs, folder, flags.read, out);
  if (!["compile", "finish", "dist"].includes(step))
    throw usageFailure("the steps are select, compile, finish and dist");
  const python = await interpreterOfCall(call, required("python"));
  await withScratch(realpathSync(tmpdir()), async (scratch) => {
    const build = {
      context: fetchContextOf(call, flags, { python, target: targetsOf(python, flags)[0] }, scratch),
      inputs,
      folder,
      importRoot: flags["import-root"] ?? folder,
      configSettings: flags["config-setting"],
      variables: variablesOf(call, flags.variable, flags.version),
    };
    if (step === "dist") return buildDistribution(build, flags.git !== undefined, out);
    const from = inputPath(call, required("from"));
    if (step === "compile") return compile(build, from, out);
    mkdirSync(out, { recursive: true });
    const [first, ...others] = await finish(build, from, out);
    if (first === undefined) return;
    const read = `\`${first}\`${others.length > 0 ? ` and ${others.length} more` : ""}`;
    const example = JSON.stringify([relativeIfBelow(first, folder)]);
    call.stdout(
      `warning: the build of \`${folder || "."}\` reads ${read}, so it runs after every edit; to avoid that, list what it reads in the rule, as in \`reads = ${example}\`\n`,
    );
  });
}
