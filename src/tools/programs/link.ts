import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { listedInputs } from "../../action/tool-inputs.ts";
import { readEmbedded } from "../../pex/embedded.ts";
import type { ChosenSettings } from "../../pex/format.ts";
import { linkPex } from "../../pex/link.ts";
import { contentsOf, pexInput } from "../../pex/link-inputs.ts";
import { constraintsFor } from "../../pex/variants.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import type { PythonTarget } from "../../python/target.ts";
import { TARGET_FLAGS, targetsOf } from "../../python/target-flags.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { userCacheDir } from "../../support/user-cache.ts";
import { readArguments, required } from "../tool-arguments.ts";

const OPTIONS = {
  ...TARGET_FLAGS,
  out: { type: "string" },
  python: { type: "string" },
  interpreter: { type: "string", multiple: true },
  "building-interpreter": { type: "string", multiple: true },
  "interpreter-arg": { type: "string", multiple: true },
  verbosity: { type: "string" },
  site: { type: "boolean" },
  strip: { type: "boolean" },
  main: { type: "string" },
  "entry-point": { type: "string" },
  script: { type: "string" },
  "zip-safe": { type: "string" },
  "module-dir": { type: "string" },
  "inherit-path": { type: "string" },
  "inject-arg": { type: "string", multiple: true },
  "inject-env": { type: "string", multiple: true },
  constraint: { type: "string", multiple: true },
  embed: { type: "string" },
  debugger: { type: "string" },
  test: { type: "string" },
  "test-srcs": { type: "string" },
} as const;

const readFlags = (call: ToolCall) => readArguments("link", { args: [...call.args], options: OPTIONS }).values;
type Flags = ReturnType<typeof readFlags>;

/** `$(location)` gives a path in plz-out for a target that is also a tool, and `$(out_location)` always does. */
function relativeToBin(candidate: string): string {
  const inPlzOut = /^(\$PLZ_BIN_PATH\/)(?:.*\/)?plz-out\/(bin|gen)\//;
  return candidate.replace(inPlzOut, (_, start, kind) => (kind === "bin" ? start : `${start}../gen/`));
}

function mainFile(call: ToolCall, list: string): string {
  const [main, ...others] = listedInputs(call, list);
  if (main !== undefined && others.length === 0) return main;
  const count = plural(main === undefined ? 0 : others.length + 1, "file");
  throw new Failure("build", `\`main\` must be one file, but \`${list}\` is ${count}`, {
    hint: "name the file to run as `main`, and list the others in `srcs`",
  });
}

function variable(assignment: string): [string, string] {
  const [name = "", ...value] = assignment.split("=");
  return [name, value.join("=")];
}

function chosenSettings(call: ToolCall, flags: Flags, targets: readonly PythonTarget[]): ChosenSettings {
  const test = flags.test === undefined ? undefined : (JSON.parse(flags.test) as ChosenSettings["test"]);
  return {
    main: flags.main === undefined ? undefined : mainFile(call, flags.main),
    entry_point: flags["entry-point"],
    script: flags.script,
    zip_safe: flags["zip-safe"] === undefined ? undefined : flags["zip-safe"] === "true",
    module_dir: flags["module-dir"],
    inherit_path: flags["inherit-path"],
    inject_args: flags["inject-arg"],
    inject_env: flags["inject-env"] && Object.fromEntries(flags["inject-env"].map(variable)),
    interpreter_constraints: flags["python-version"] ? constraintsFor(targets, flags.constraint) : flags.constraint,
    debugger: flags.debugger,
    test: test && { ...test, srcs: listedInputs(call, flags["test-srcs"]) },
  };
}

/** Links all of the action's inputs into one pex. */
export default async function link(call: ToolCall): Promise<void> {
  const flags = readFlags(call);
  const python = await interpreterOfCall(call, required("link", "python", flags.python));
  const packedPython = flags.embed === undefined ? undefined : call.inputs().get(flags.embed);
  const embed = packedPython && readEmbedded(pexInput(flags.embed ?? "", packedPython));
  const targets = targetsOf(python, { ...(embed && { "python-version": [embed.version] }), ...flags });
  await linkPex(resolve(call.dir, required("link", "out", flags.out)), {
    ...contentsOf(call.inputs(), targets),
    python,
    targets: flags["python-version"] || targets[0] !== python ? targets : undefined,
    launch: {
      platform: flags.platform,
      interpreters: (flags.interpreter ?? []).map(relativeToBin),
      buildingInterpreter: flags["building-interpreter"]?.map(relativeToBin),
      interpreterArgs: flags["interpreter-arg"],
      site: flags.site,
      verbosity: flags.verbosity,
    },
    settings: chosenSettings(call, flags, targets),
    strip: flags.strip,
    embed,
    cacheDir: userCacheDir(call.userEnv),
  });
}
