// `plz pex`: builds a pex as the pex tool's command line describes it, and writes or runs it.
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { withScratch } from "../../fs/scratch.ts";
import { collectRequirements } from "../../packages/resolve/requirement-set.ts";
import { readDependencyGroup, readScriptMetadata } from "../../packages/resolve/toml-requirements.ts";
import type { EmbeddedPython } from "../../pex/embedded.ts";
import { checkSettings } from "../../pex/interpreter-constraints.ts";
import { linkPex } from "../../pex/link.ts";
import { chooseEnvironments } from "../../pex/standalone/environments.ts";
import { checkOutput, writeOutput } from "../../pex/standalone/output.ts";
import { gatherDistributions } from "../../pex/standalone/resolve-distributions.ts";
import { openSciePython, outputsOf } from "../../pex/standalone/scie.ts";
import { collectSources } from "../../pex/standalone/sources.ts";
import type { Interpreter } from "../../python/interpreter.ts";
import { platformOf } from "../../python/platforms.ts";
import { runProgram } from "../../python/subprocess.ts";
import { compatibleTags } from "../../python/tags.ts";
import type { PythonTarget } from "../../python/target.ts";
import type { ProgramExit } from "../../run/program.ts";
import { Failure } from "../../support/failure.ts";
import { userCacheDir } from "../../support/user-cache.ts";
import { EXIT, type Invocation } from "../command.ts";
import { exitLike, runAttached } from "../foreground.ts";
import type { Terminal } from "../terminal.ts";
import { oneOf } from "./argparse.ts";
import { environmentOf, launchOf, settingsOf } from "./build-options.ts";
import type { PEX_FLAGS, PexFlags } from "./flags.ts";
import { validateCommandLine } from "./validate.ts";

type PexInvocation = Invocation<typeof PEX_FLAGS>;

/** The flags' constraints are alternatives, and a script's own range must hold beside each. */
function constraintsOf(flags: PexFlags, requiresPython: string | undefined): string[] {
  const given = flags["interpreter-constraint"];
  if (!requiresPython) return given;
  if (given.length === 0) return [requiresPython];
  return given.map((constraint) => constraint + (/\d/.test(constraint) ? "," : "") + requiresPython);
}

const IMPORT_ENTRY_POINT = `
import functools, importlib, importlib.util, sys
module, _, function = sys.argv[1].partition(":")
if function: functools.reduce(getattr, function.split("."), importlib.import_module(module))
elif not importlib.util.find_spec(module): sys.exit("No module named " + repr(module))`;

async function validateEntryPoint(pex: string, python: Interpreter, { flags, signal }: PexInvocation): Promise<void> {
  const entryPoint = flags["entry-point"];
  if (!flags["validate-entry-point"] || entryPoint === undefined) return;
  const env = { ...environmentOf(flags).running, PEX_INTERPRETER: "1" };
  const argv = [python.executable, pex, "-c", IMPORT_ENTRY_POINT, entryPoint];
  const { status, stderr } = await runProgram(argv, { env, signal, cwd: "/" });
  if (status === 0) return;
  throw new Failure("build", `the entry point \`${entryPoint}\` cannot be imported from the pex`, {
    output: stderr,
    hint: "check its spelling, and add its code with `-D` or as a requirement",
  });
}

function warnOfOtherPlatforms(targets: readonly PythonTarget[], preamble: string, terminal: Terminal): void {
  const others = [...new Set(targets.map(platformOf))].filter((platform) => platform !== preamble);
  if (others.length === 0) return;
  const hint = `on ${others.join(" and ")} start it as \`python3 FILE\`, or build one pex for each platform`;
  terminal.warn(
    new Failure("usage", `a pex has one preamble, so this one starts by itself only on ${preamble}`, { hint }),
  );
}

/** Nothing if the pex was written to a file. */
async function build(invocation: PexInvocation, scratch: string): Promise<ProgramExit | undefined> {
  const { flags, positionals, rest, terminal } = invocation;
  const layout = oneOf("layout", flags.layout ?? "zipapp", ["zipapp", "packed", "loose"]);
  const files = collectSources(flags);
  const script = flags.exe === undefined || flags["no-pep723"] ? undefined : readScriptMetadata(flags.exe);
  const constraints = constraintsOf(flags, script?.requiresPython);
  const settings = settingsOf(flags, constraints);
  checkSettings(settings);
  const declared = [...positionals, ...(script?.dependencies ?? []), ...flags.group.flatMap(readDependencyGroup)];
  const wishes = collectRequirements(flags, declared, process.env);
  const carried = flags["scie-python"] ? await openSciePython(flags["scie-python"], scratch) : undefined;
  const aims = await chooseEnvironments(flags, constraints, carried);
  const [{ python, target }] = aims;
  const targets = aims.map((aim) => aim.target);
  const out = flags["output-file"]?.replaceAll("{platform}", targets.map((each) => compatibleTags(each)[0]).join("."));
  const { plain, carrying } = out === undefined ? {} : outputsOf(out, flags);
  for (const path of [plain, carrying]) if (path !== undefined) checkOutput(path);

  const { distributions, requirements } = await gatherDistributions(invocation, aims, wishes, scratch);
  if (flags.verbose) terminal.err([...new Set(distributions.map(({ wheel }) => `${wheel.fileName}\n`))].join(""));
  const launch = { ...launchOf(flags, targets, constraints), platform: platformOf(target) };
  if (out !== undefined && layout === "zipapp") warnOfOtherPlatforms(targets, launch.platform, terminal);
  const write = async (path: string, embed?: EmbeddedPython): Promise<void> => {
    const cacheDir = userCacheDir(process.env);
    const contents = { files, distributions, settings: { ...settings, requirements } };
    await linkPex(path, { ...contents, python, targets, launch, embed, cacheDir });
    await validateEntryPoint(path, python, invocation);
  };
  if (carried && carrying)
    await writeOutput(resolve(carrying), async (path) => write(path, await carried.pack(python)));
  if (plain) await writeOutput(resolve(plain), write, layout === "zipapp" ? undefined : launch.interpreters[0]);
  for (const path of [plain, carrying]) if (path !== undefined) terminal.out(`${path}\n`);
  if (out !== undefined) return undefined;
  const pex = join(scratch, "app.pex");
  await write(pex);
  // Through the interpreter that it was built for, which also works where temporary files cannot be executed.
  return runAttached({
    argv: [python.executable, pex, ...rest],
    dir: process.cwd(),
    env: environmentOf(flags).running,
  });
}

export async function buildPex(invocation: PexInvocation): Promise<number> {
  validateCommandLine(invocation);
  const ending = await withScratch(resolve(invocation.flags.tmpdir ?? tmpdir()), (scratch) =>
    build(invocation, scratch),
  );
  return ending ? exitLike(ending) : EXIT.ok;
}
