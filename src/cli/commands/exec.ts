import { copyExecOutputs } from "../../run/copy-outputs.ts";
import { type NamedProgram, prepareExec, requireBinary } from "../../run/launch.ts";
import { failed, type ProgramExit } from "../../run/program.ts";
import { type Flags, NO_EFFECT } from "../../support/arguments.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand, EXIT, type Invocation } from "../command.ts";
import { readVariable } from "../env-flag.ts";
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
  env: { type: "list", short: "e", value: "NAME=VALUE", help: "Set a variable" },
  out: { type: "list", value: "PATH", help: "After a success, copy this out of the program's folder" },
  output_path: { type: "text", value: "DIR", help: "Where `--out` copies to; this folder by default" },
  share_network: { type: "switch", help: "Let a target with `sandbox = True` use the network" },
  share_mount: { type: "switch", help: "Let a target with `sandbox = True` see `[Sandbox] Dir`" },
} as const satisfies Flags;

type ExecInvocation = Invocation<typeof FLAGS>;

/** Gives nothing if the build failed. The checkout is free again before any program starts. */
function prepare(invocation: ExecInvocation, choose: typeof chooseOne): Promise<NamedProgram[] | undefined> {
  return withTidySession(invocation, async (session) => {
    const { programs, args } = await choose(session, invocation);
    const targets = programs.map(({ target }) => target);
    if (args.length === 0) targets.forEach(requireBinary);
    if (session.reportFailures((await session.engine.build(targets)).failures) !== 0) return undefined;
    const { flags } = invocation;
    const env = Object.fromEntries(flags.env.map(readVariable));
    const shared = { network: flags.share_network, mounts: flags.share_mount };
    return Promise.all(programs.map((program) => prepareExec(session, program, { args, env, shared })));
  });
}

async function runOne(
  program: NamedProgram,
  { flags, terminal }: ExecInvocation,
  mode: OutputMode,
): Promise<ProgramExit> {
  const exit = await runShown(program, mode, terminal);
  if (!failed(exit)) copyExecOutputs(program, flags.out, flags.output_path ?? ".");
  return exit;
}

function execSeveral(name: "sequential" | "parallel", summary: string) {
  return defineCommand({
    summary,
    usage: "[FLAGS] TARGET... [-- ARGS...]",
    example: `plz exec ${name} //db:migrate //db:seed`,
    flags: {
      ...FLAGS,
      ...SEVERAL_FLAGS,
      num_tasks: { type: "integer", short: "n", help: "Most programs at once in `parallel`; 10 by default" },
      update: { type: "text", ...NO_EFFECT },
    },
    async run(invocation) {
      const mode = outputMode(invocation.flags);
      const atOnce = name === "sequential" ? "in sequence" : mostAtOnce(invocation.flags.num_tasks ?? 10);
      const programs = await prepare(invocation, chooseSeveral);
      if (!programs) return EXIT.usage;
      return exitLike(await runSeveral(programs, atOnce, (program) => runOne(program, invocation, mode)));
    },
  });
}

export default defineCommand({
  summary: "Build a binary and run it with only its data around it",
  usage: "[FLAGS] TARGET [ARGS...] [-- ARGS...]",
  description:
    "It runs in a folder of plz-out/exec with an action's variables and none of yours. For a target that is not a binary, ARGS are a shell command to run there.",
  example: "plz exec //app:report --out report.html",
  flags: FLAGS,
  unknownFlagHint: "put `--` before the program's own flags",
  subcommands: {
    sequential: execSeveral("sequential", "Execute binaries one after another, until one fails"),
    parallel: execSeveral("parallel", "Execute binaries at the same time"),
  },
  async run(invocation) {
    const [program] = (await prepare(invocation, chooseOne)) ?? [];
    return program ? exitLike(await runOne(program, invocation, "default")) : EXIT.usage;
  },
});
