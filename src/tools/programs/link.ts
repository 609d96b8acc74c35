import { resolve } from "node:path";
import { contentsOf } from "../../pex/contents.ts";
import type { ChosenSettings } from "../../pex/format.ts";
import { linkPex } from "../../pex/link.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import type { ToolCall } from "../../support/tool.ts";
import { userCacheDir } from "../../support/user-cache.ts";
import { listedInputs, readArguments, required } from "../tool-arguments.ts";

const OPTIONS = {
  out: { type: "string" },
  python: { type: "string" },
  platform: { type: "string" },
  interpreter: { type: "string", multiple: true },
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
  debugger: { type: "string" },
  test: { type: "string" },
  "test-srcs": { type: "string" },
} as const;

const readFlags = (call: ToolCall) => readArguments("link", { args: [...call.args], options: OPTIONS }).values;
type Flags = ReturnType<typeof readFlags>;

/** `$(location)` gives a path in plz-out for a target that is also a tool, and `$(out_location)` always does. */
function relativeToBin(candidate: string): string {
  return candidate.replace(/^(\$PLZ_BIN_PATH\/)(?:.*\/)?plz-out\/bin\//, "$1");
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

function chosenSettings(call: ToolCall, flags: Flags): ChosenSettings {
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
    interpreter_constraints: flags.constraint,
    debugger: flags.debugger,
    test: test && { ...test, srcs: listedInputs(call, flags["test-srcs"]) },
  };
}

/** Links all of the action's inputs into one pex. */
export default async function link(call: ToolCall): Promise<void> {
  const flags = readFlags(call);
  await linkPex(resolve(call.dir, required("link", "out", flags.out)), {
    ...contentsOf(call.inputs()),
    python: await interpreterOfCall(call, required("link", "python", flags.python)),
    launch: {
      platform: flags.platform,
      interpreters: (flags.interpreter ?? []).map(relativeToBin),
      interpreterArgs: flags["interpreter-arg"],
      site: flags.site,
      verbosity: flags.verbosity,
    },
    settings: chosenSettings(call, flags),
    strip: flags.strip,
    cacheDir: userCacheDir(call.userEnv),
  });
}
