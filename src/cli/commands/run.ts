import { type Launch, type LaunchOptions, prepareLaunch, requireBinary } from "../../run/launch.ts";
import { startDetached } from "../../run/program.ts";
import { type Flags, refused } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand, EXIT, type Invocation } from "../command.ts";
import { exitLike } from "../foreground.ts";
import {
  chooseOne,
  chooseSeveral,
  mostAtOnce,
  type OutputMode,
  outputMode,
  runSeveral,
  runShown,
  SEVERAL_FLAGS,
} from "../several-programs.ts";

const FLAGS = {
  wd: { type: "text", value: "DIR", help: "Run in this folder instead of the repository's root" },
  in_wd: { type: "switch", help: "Run in this folder, as `--wd .` does" },
  env: { type: "switch", help: "Set the variables that the rule's actions have, its `env` among them" },
  in_tmp_dir: { type: "switch", help: "Run in a new folder that holds only the outputs and data" },
  entry_point: { type: "text", short: "e", value: "NAME", help: "Run this entry point, as `TARGET|NAME` does" },
  cmd: { type: "text", value: "COMMAND", help: "Run this shell command instead; `$OUT` is the output" },
  rebuild: { type: "switch", help: "Build the target again even if it is up to date" },
  remote: refused("programs always run on this machine", "make it a `gentest` to have a remote executor run it"),
} as const satisfies Flags;

const SUBCOMMAND_FLAGS = {
  ...FLAGS,
  ...SEVERAL_FLAGS,
  arg: { type: "list", short: "a", value: "ARG", help: "An argument for every program" },
} as const satisfies Flags;

type RunInvocation = Invocation<typeof FLAGS>;

/** Gives nothing if the build failed. The checkout is free again before any program starts. */
function prepare(
  invocation: RunInvocation,
  choose: typeof chooseOne,
  firstArgs: readonly string[] = [],
): Promise<Launch[] | undefined> {
  const { flags } = invocation;
  return withTidySession(invocation, async (session) => {
    const { programs, args } = await choose(session, invocation);
    const targets = programs.map(({ target }) => target);
    if (flags.cmd === undefined) targets.forEach(requireBinary);
    const { failures } = await session.engine.build(targets, { rebuild: flags.rebuild });
    if (session.reportFailures(failures) !== 0) return undefined;
    const options: LaunchOptions = {
      args: [...firstArgs, ...args],
      workingDirectory: flags.wd ?? (flags.in_wd ? "." : undefined),
      withActionEnv: flags.env,
      staged: flags.in_tmp_dir,
      command: flags.cmd,
    };
    return Promise.all(
      programs.map(({ target, annotation }) =>
        prepareLaunch(session, target, { ...options, entryPoint: annotation ?? flags.entry_point }),
      ),
    );
  });
}

async function runAll(
  { terminal }: RunInvocation,
  programs: Launch[] | undefined,
  mode: OutputMode,
  atOnce: number | "in sequence",
): Promise<number> {
  if (!programs) return EXIT.usage;
  const exit = await runSeveral(programs, atOnce, (program) => runShown(program, mode, terminal)).finally(() => {
    for (const { cleanUp } of programs) cleanUp();
  });
  return exitLike(exit);
}

const sequential = defineCommand({
  summary: "Run binaries one after another, until one fails",
  usage: "[FLAGS] TARGET... [-- ARGS...]",
  example: "plz run sequential //db:migrate //app:server",
  flags: { ...SUBCOMMAND_FLAGS, quiet: { type: "switch", short: "q", help: "The same as `--output quiet`" } },
  async run(invocation) {
    const { flags } = invocation;
    const mode = flags.quiet ? "quiet" : outputMode(flags);
    return runAll(invocation, await prepare(invocation, chooseSeveral, flags.arg), mode, "in sequence");
  },
});

const parallel = defineCommand({
  summary: "Run binaries at the same time",
  usage: "[FLAGS] TARGET... [-- ARGS...]",
  example: "plz run parallel //app:server //app:worker",
  flags: {
    ...SUBCOMMAND_FLAGS,
    num_tasks: { type: "integer", short: "n", help: "Most programs at once; all by default" },
    detach: { type: "switch", help: "Exit once all have started, and leave them running" },
  },
  async run(invocation) {
    const { flags } = invocation;
    const [mode, atOnce] = [outputMode(flags), mostAtOnce(flags.num_tasks ?? Infinity)];
    if (flags.detach && mode !== "default") {
      throw new Failure("usage", `with \`--detach\`, plz is not there to hold back output for \`--output ${mode}\``, {
        hint: "leave out one of the two flags",
      });
    }
    const programs = await prepare(invocation, chooseSeveral, flags.arg);
    if (!programs || !flags.detach) return runAll(invocation, programs, mode, atOnce);
    await Promise.all(programs.map(startDetached));
    return EXIT.ok;
  },
});

export default defineCommand({
  summary: "Build a binary and run it",
  usage: "[FLAGS] TARGET [ARGS...] [-- ARGS...]",
  description: "The program runs at the repository's root. Its signals and exit status pass through.",
  example: "plz run //app:server -- --port 8080",
  flags: FLAGS,
  isServed: ({ in_tmp_dir, rebuild }) => !in_tmp_dir && !rebuild,
  unknownFlagHint: "put `--` before the program's own flags",
  subcommands: { sequential, parallel },
  async run(invocation) {
    const programs = await prepare(invocation, chooseOne);
    if (!programs || !invocation.client) return runAll(invocation, programs, "default", 1);
    [invocation.client.launch] = programs;
    return EXIT.ok;
  },
});
