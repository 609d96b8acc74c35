// Builds a pex outside a repository, as the pex tool does: `planBuild`, `resolveDistributions`, then `writePexes`.

import { join, resolve } from "node:path";
import { platformOf } from "../../python/platforms.ts";
import { runProgram } from "../../python/subprocess.ts";
import { compatibleTags } from "../../python/tags.ts";
import { Failure } from "../../support/failure.ts";
import type { Environment } from "../../support/platform.ts";
import { userCacheDir } from "../../support/user-cache.ts";
import type { EmbeddedPython } from "../embedded.ts";
import type { ChosenSettings, PexInput } from "../format.ts";
import type { Launch } from "../launch.ts";
import { linkPex } from "../link.ts";
import type { Compilation } from "../preambles.ts";
import { chooseEnvironments, type EnvironmentOptions } from "./environments.ts";
import { candidatesFor } from "./interpreter-search.ts";
import { checkOutput, writeOutput } from "./output.ts";
import type { ResolvedDistributions } from "./resolve-distributions.ts";
import { openSciePython } from "./scie.ts";

export interface BuildOptions extends EnvironmentOptions {
  readonly files: readonly PexInput[];
  readonly settings: ChosenSettings;
  /** Its interpreters are tried before those that the targets and constraints suggest. */
  readonly launch: Launch;
  /** `{platform}` in it stands for the targets' tags. Without it, the pex is written to the scratch directory. */
  readonly output: string | undefined;
  readonly asFolder: boolean;
  readonly sciePython: string | undefined;
  readonly scieOnly: boolean;
  /** An entry point that must be importable from the finished pex. */
  readonly entryPointToValidate: string | undefined;
  /** The environment in which the pex is run. */
  readonly env: Environment;
}

/** As with the pex tool, `app.pex` is the ordinary pex, and `app` is the scie. */
function outputPaths(out: string, { sciePython, scieOnly }: BuildOptions): [pex: string | undefined, scie?: string] {
  if (!sciePython) return [out];
  const scie = out.replace(/(?<=[^/])\.pex$/, "");
  return [scie === out || scieOnly ? undefined : out, scie];
}

/** Chooses the target environments and checks the outputs, before anything is fetched. */
export async function planBuild(options: BuildOptions, scratch: string) {
  const scie = options.sciePython ? await openSciePython(options.sciePython, scratch) : undefined;
  const environments = await chooseEnvironments(options, scie);
  const targets = environments.map(({ target }) => target);
  const out = options.output?.replaceAll("{platform}", targets.map((each) => compatibleTags(each)[0]).join("."));
  const paths = outputPaths(out ?? join(scratch, "app.pex"), options);
  for (const path of paths) if (path !== undefined) checkOutput(path);
  const [{ python, target }] = environments;
  const interpreters = [...options.launch.interpreters, ...candidatesFor(targets, options.constraints)];
  const launch = { ...options.launch, interpreters, platform: platformOf(target) };
  return { ...options, scie, environments, targets, paths, python, launch };
}

export type BuildPlan = Awaited<ReturnType<typeof planBuild>>;

const IMPORT_ENTRY_POINT = `
import functools, importlib, importlib.util, sys
module, _, function = sys.argv[1].partition(":")
if function: functools.reduce(getattr, function.split("."), importlib.import_module(module))
elif not importlib.util.find_spec(module): sys.exit("No module named " + repr(module))`;

async function validateEntryPoint(pex: string, plan: BuildPlan, signal: AbortSignal): Promise<void> {
  const { entryPointToValidate: entryPoint, python, env } = plan;
  if (entryPoint === undefined) return;
  const argv = [python.executable, pex, "-c", IMPORT_ENTRY_POINT, entryPoint];
  const { status, stderr } = await runProgram(argv, { env: { ...env, PEX_INTERPRETER: "1" }, signal, cwd: "/" });
  if (status === 0) return;
  throw new Failure("build", `the entry point \`${entryPoint}\` cannot be imported from the pex`, {
    output: stderr,
    hint: "check its spelling, and add its code with `-D` or as a requirement",
  });
}

/** Returns the paths that it wrote. */
export async function writePexes(
  plan: BuildPlan,
  resolved: ResolvedDistributions,
  compilation: Compilation,
): Promise<string[]> {
  const { files, python, targets, launch, scie, paths } = plan;
  const { distributions, requirements } = resolved;
  const settings = { ...plan.settings, requirements };
  const cacheDir = userCacheDir(process.env);
  const write = async (path: string, embed?: EmbeddedPython): Promise<void> => {
    await linkPex(path, { files, distributions, settings, python, targets, launch, embed, cacheDir, compilation });
    await validateEntryPoint(path, plan, compilation.signal);
  };
  const [pexPath, sciePath] = paths;
  if (scie && sciePath) await writeOutput(resolve(sciePath), async (path) => write(path, await scie.pack(python)));
  if (pexPath) await writeOutput(resolve(pexPath), write, plan.asFolder ? launch.interpreters[0] : undefined);
  return paths.filter((path) => path !== undefined);
}
