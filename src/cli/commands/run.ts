import {
  type AnnotatedTarget,
  type Launch,
  type LaunchOptions,
  prepareLaunch,
  requireBinary,
} from "../../run/launch.ts";
import { failed, type ProgramExit } from "../../run/program.ts";
import type { Flags } from "../../support/arguments.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand, EXIT, type Invocation } from "../command.ts";
import { exitLike, runAttached } from "../foreground.ts";
import type { Session } from "../session.ts";

const FLAGS = {
  wd: { type: "text", value: "DIR", help: "Run in this folder instead of the repository's root" },
  in_wd: { type: "switch", help: "Run in this folder, as `--wd .` does" },
  env: { type: "switch", help: "Set the variables that the rule's actions have, its `env` among them" },
  in_tmp_dir: { type: "switch", help: "Run in a new folder that holds only the outputs and data" },
  entry_point: { type: "text", short: "e", value: "NAME", help: "Run this entry point, as `TARGET|NAME` does" },
  cmd: { type: "text", value: "COMMAND", help: "Run this shell command instead; `$OUT` is the output" },
  rebuild: { type: "switch", help: "Build the target again even if it is up to date" },
} as const satisfies Flags;

type RunInvocation = Invocation<typeof FLAGS>;

/** Gives nothing if the build failed. The checkout is free again before any program starts. */
function prepare(
  invocation: RunInvocation,
  choose: (session: Session) => Promise<AnnotatedTarget[]>,
  args: readonly string[],
): Promise<Launch[] | undefined> {
  const { flags } = invocation;
  const options: LaunchOptions = {
    args,
    workingDirectory: flags.wd ?? (flags.in_wd ? "." : undefined),
    withActionEnv: flags.env,
    staged: flags.in_tmp_dir,
    command: flags.cmd,
  };
  return withTidySession(invocation, async (session) => {
    const choices = await choose(session);
    const targets = choices.map(({ target }) => target);
    if (flags.cmd === undefined) targets.forEach(requireBinary);
    const { failures } = await session.engine.build(targets, { rebuild: flags.rebuild });
    if (session.reportFailures(failures) !== 0) return undefined;
    return Promise.all(
      choices.map(({ target, annotation }) =>
        prepareLaunch(session, target, { ...options, entryPoint: annotation ?? flags.entry_point }),
      ),
    );
  });
}

const launch = (program: Launch): Promise<ProgramExit> => runAttached(program).finally(program.cleanUp);

async function untilOneFails(programs: Launch[]): Promise<ProgramExit[]> {
  for (const [index, program] of programs.entries()) {
    const exit = await launch(program);
    if (!failed(exit)) continue;
    for (const skipped of programs.slice(index + 1)) skipped.cleanUp();
    return [exit];
  }
  return [];
}

function runSeveral(name: string, summary: string, runAll: (programs: Launch[]) => Promise<ProgramExit[]>) {
  return defineCommand({
    summary,
    usage: "[FLAGS] TARGET... [-- ARGS...]",
    example: `plz run ${name} //app:server //app:worker`,
    flags: { ...FLAGS, arg: { type: "list", short: "a", value: "ARG", help: "An argument for every program" } },
    async run(invocation) {
      const args = [...invocation.flags.arg, ...invocation.rest];
      const programs = await prepare(invocation, (session) => session.binaries(invocation.positionals), args);
      if (!programs) return EXIT.usage;
      return exitLike((await runAll(programs)).find(failed) ?? { status: 0 });
    },
  });
}

export default defineCommand({
  summary: "Build a binary and run it",
  usage: "[FLAGS] TARGET [ARGS...] [-- ARGS...]",
  description: "The program runs at the repository's root. Its signals and exit status pass through.",
  example: "plz run //app:server -- --port 8080",
  flags: FLAGS,
  isServed: ({ in_tmp_dir, rebuild }) => !in_tmp_dir && !rebuild,
  unknownFlagHint: "put `--` before the program's own flags",
  subcommands: {
    sequential: runSeveral("sequential", "Run binaries one after another, until one fails", untilOneFails),
    parallel: runSeveral("parallel", "Run binaries at the same time", (programs) => Promise.all(programs.map(launch))),
  },
  async run(invocation) {
    const [label, ...args] = [...invocation.positionals, ...invocation.rest];
    const [program] = (await prepare(invocation, async (session) => [await session.oneTarget(label)], args)) ?? [];
    if (!program) return EXIT.usage;
    if (!invocation.client) return exitLike(await launch(program));
    invocation.client.launch = program;
    return EXIT.ok;
  },
});
