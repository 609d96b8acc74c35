// `plz pex`: builds a pex as the pex tool's command line describes it, and writes or runs it.

import { tmpdir } from "node:os";
import { resolve } from "node:path";
import { withScratch } from "../../fs/scratch.ts";
import { type BuildPlan, planBuild, writePexes } from "../../pex/standalone/build.ts";
import { resolveDistributions } from "../../pex/standalone/resolve-distributions.ts";
import { platformOf } from "../../python/platforms.ts";
import type { ProgramExit } from "../../run/program.ts";
import { Failure } from "../../support/failure.ts";
import { EXIT, type Invocation } from "../command.ts";
import { Reporter } from "../display/reporter.ts";
import { exitLike, runAttached } from "../foreground.ts";
import type { Terminal } from "../terminal.ts";
import { networkEnv, optionsOf } from "./build-options.ts";
import type { PEX_FLAGS } from "./flags.ts";
import { validateCommandLine } from "./validate.ts";

type PexInvocation = Invocation<typeof PEX_FLAGS>;

function warnOfOtherPlatforms({ targets, launch: { platform: preamble } }: BuildPlan, terminal: Terminal): void {
  const others = [...new Set(targets.map(platformOf))].filter((platform) => platform !== preamble);
  if (others.length === 0) return;
  const hint = `on ${others.join(" and ")} start it as \`python3 FILE\`, or build one pex for each platform`;
  terminal.warn(
    new Failure("usage", `a pex has one preamble, so this one starts by itself only on ${preamble}`, { hint }),
  );
}

/** Returns how the pex ended, if it was run instead of being written to a file. */
async function build(invocation: PexInvocation, scratch: string): Promise<ProgramExit | undefined> {
  const { flags, positionals, rest, globals, terminal, signal } = invocation;
  const [options, resolving] = optionsOf(flags, positionals);
  const plan = await planBuild(options, scratch);
  const reporter = new Reporter(terminal, globals);
  const context = { env: networkEnv(flags), scratch, signal };
  const resolved = await resolveDistributions(resolving, plan.environments, context, reporter).finally(() =>
    reporter.close(),
  );
  if (flags.verbose)
    terminal.err([...new Set(resolved.distributions.map(({ wheel }) => `${wheel.fileName}\n`))].join(""));
  if (plan.output !== undefined && !plan.asFolder) warnOfOtherPlatforms(plan, terminal);
  const paths = await writePexes(plan, resolved, {
    ...context,
    progress: (status) => terminal.err(`plz is ${status}\n`),
  });
  if (plan.output === undefined) {
    // Starting the pex through its interpreter also works where temporary files cannot be executed.
    return runAttached({ argv: [plan.python.executable, ...paths, ...rest], dir: process.cwd(), env: plan.env });
  }
  for (const path of paths) terminal.out(`${path}\n`);
  return undefined;
}

export async function buildPex(invocation: PexInvocation): Promise<number> {
  validateCommandLine(invocation);
  const ending = await withScratch(resolve(invocation.flags.tmpdir ?? tmpdir()), (scratch) =>
    build(invocation, scratch),
  );
  return ending ? exitLike(ending) : EXIT.ok;
}
