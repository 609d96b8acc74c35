import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { listedInputs } from "../../action/tool-inputs.ts";
import { readEmbedded } from "../../pex/embedded.ts";
import type { ChosenSettings } from "../../pex/format.ts";
import { linkPex } from "../../pex/link.ts";
import { contentsOf, pexInput } from "../../pex/link-inputs.ts";
import { constraintsFor } from "../../pex/variants.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import type { PythonTarget } from "../../python/target-environment.ts";
import { TARGET_FLAGS, targetsOf } from "../../python/target-flags.ts";
import { type FlagValues, LIST, nonEmpty, parseToolArguments, SWITCH, TEXT } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { plural, splitAssignment } from "../../support/text.ts";
import { userCacheDir } from "../../support/user-cache.ts";

const FLAGS = {
  ...TARGET_FLAGS,
  out: TEXT,
  python: TEXT,
  interpreter: LIST,
  "building-interpreter": LIST,
  "interpreter-arg": LIST,
  verbosity: TEXT,
  site: SWITCH,
  strip: SWITCH,
  main: TEXT,
  "entry-point": TEXT,
  script: TEXT,
  "zip-safe": TEXT,
  "module-dir": TEXT,
  "inherit-path": TEXT,
  "inject-arg": LIST,
  "inject-env": LIST,
  constraint: LIST,
  embed: TEXT,
  debugger: TEXT,
  test: TEXT,
  "test-srcs": TEXT,
  "test-doctests": TEXT,
} as const;

type Flags = FlagValues<typeof FLAGS>;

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

const hasVersions = (flags: Flags): boolean => flags["python-version"].length > 0;

function chosenSettings(call: ToolCall, flags: Flags, targets: readonly PythonTarget[]): ChosenSettings {
  const test = flags.test === undefined ? undefined : (JSON.parse(flags.test) as ChosenSettings["test"]);
  const files = { srcs: listedInputs(call, flags["test-srcs"]), doctests: listedInputs(call, flags["test-doctests"]) };
  return {
    main: flags.main === undefined ? undefined : mainFile(call, flags.main),
    entry_point: flags["entry-point"],
    script: flags.script,
    zip_safe: flags["zip-safe"] === undefined ? undefined : flags["zip-safe"] === "true",
    module_dir: flags["module-dir"],
    inherit_path: flags["inherit-path"],
    inject_args: nonEmpty(flags["inject-arg"]),
    inject_env: nonEmpty(flags["inject-env"]) && Object.fromEntries(flags["inject-env"].map(splitAssignment)),
    interpreter_constraints: hasVersions(flags)
      ? constraintsFor(targets, flags.constraint)
      : nonEmpty(flags.constraint),
    debugger: flags.debugger,
    test: flags["test-srcs"] === undefined ? test : { ...test, ...files },
  };
}

/** Links all of the action's inputs into one pex. */
export default async function link(call: ToolCall): Promise<void> {
  const { flags, required } = parseToolArguments("link", FLAGS, call.args);
  const python = await interpreterOfCall(call, required("python"));
  const packedPython = flags.embed === undefined ? undefined : call.inputs().get(flags.embed);
  const embed = packedPython && readEmbedded(pexInput(flags.embed ?? "", packedPython));
  const targets = targetsOf(
    python,
    embed && !hasVersions(flags) ? { ...flags, "python-version": [embed.version] } : flags,
  );
  await linkPex(resolve(call.dir, required("out")), {
    ...contentsOf(call.inputs(), targets),
    python,
    targets: hasVersions(flags) || targets[0] !== python ? targets : undefined,
    launch: {
      platform: flags.platform,
      interpreters: flags.interpreter.map(relativeToBin),
      buildingInterpreter: flags["building-interpreter"].map(relativeToBin),
      interpreterArgs: flags["interpreter-arg"],
      site: flags.site,
      verbosity: flags.verbosity,
    },
    settings: chosenSettings(call, flags, targets),
    compilation: { ...call, env: call.userEnv },
    strip: flags.strip,
    embed,
    cacheDir: userCacheDir(call.userEnv),
  });
}
