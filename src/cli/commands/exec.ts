import { copyExecOutputs } from "../../run/copy-outputs.ts";
import { type AnnotatedTarget, prepareExec, requireBinary, type StagedProgram } from "../../run/launch.ts";
import { failed, type ProgramExit } from "../../run/program.ts";
import type { Flags } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { Semaphore } from "../../support/semaphore.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand, EXIT, type Invocation } from "../command.ts";
import { readVariable } from "../env-flag.ts";
import { exitLike, runAttached } from "../foreground.ts";
import type { Session } from "../session.ts";

const FLAGS = {
  env: { type: "list", short: "e", value: "NAME=VALUE", help: "Set a variable" },
  out: { type: "list", value: "PATH", help: "After a success, copy this out of the program's folder" },
  output_path: { type: "text", value: "DIR", help: "Where `--out` copies to; this folder by default" },
  share_network: { type: "switch", help: "Let a target with `sandbox = True` use the network" },
  share_mount: { type: "switch", help: "Let a target with `sandbox = True` see `[Sandbox] Dir`" },
} as const satisfies Flags;

const SEVERAL_FLAGS = {
  ...FLAGS,
  output: { type: "text", value: "MODE", help: "default, quiet (only failures) or group_immediate (each as it ends)" },
  num_tasks: { type: "integer", short: "n", help: "Most programs at once in `parallel`; 10 by default" },
  update: { type: "text", help: "Accepted for Please's sake; has no effect", hidden: true },
} as const satisfies Flags;

type ExecInvocation = Invocation<typeof FLAGS>;

/** Gives nothing if the build failed. The checkout is free again before any program starts. */
function prepare(
  invocation: ExecInvocation,
  choose: (session: Session) => Promise<AnnotatedTarget[]>,
  args: readonly string[],
): Promise<StagedProgram[] | undefined> {
  return withTidySession(invocation, async (session) => {
    const choices = await choose(session);
    const targets = choices.map(({ target }) => target);
    if (args.length === 0) targets.forEach(requireBinary);
    if (session.reportFailures((await session.engine.build(targets)).failures) !== 0) return undefined;
    const { flags } = invocation;
    const env = Object.fromEntries(flags.env.map(readVariable));
    const shared = { network: flags.share_network, mounts: flags.share_mount };
    return Promise.all(choices.map((choice) => prepareExec(session, choice, { args, env, shared })));
  });
}

async function runOne(program: StagedProgram, invocation: ExecInvocation, mode = "default"): Promise<ProgramExit> {
  const chunks: Buffer[] = [];
  const exit = await runAttached(program, mode === "default" ? undefined : (chunk) => chunks.push(chunk));
  if (mode === "group_immediate" || (mode === "quiet" && failed(exit))) {
    invocation.terminal.out(Buffer.concat([Buffer.from(`${program.name}\n`), ...chunks]));
  }
  if (!failed(exit)) copyExecOutputs(program, invocation.flags.out, invocation.flags.output_path ?? ".");
  return exit;
}

function execSeveral(name: "sequential" | "parallel", summary: string) {
  return defineCommand({
    summary,
    usage: "[FLAGS] TARGET... [-- ARGS...]",
    example: `plz exec ${name} //db:migrate //db:seed`,
    flags: SEVERAL_FLAGS,
    async run(invocation) {
      const { flags, positionals, rest } = invocation;
      if (!["default", "quiet", "group_immediate"].includes(flags.output ?? "default")) {
        const hint = "use `default`, `quiet` or `group_immediate`";
        throw new Failure("usage", `\`--output\` cannot be \`${flags.output}\``, { hint });
      }
      const programs = await prepare(invocation, (session) => session.binaries(positionals), rest);
      if (!programs) return EXIT.usage;
      const slots = new Semaphore(name === "sequential" ? 1 : (flags.num_tasks ?? 10));
      let firstFailure: ProgramExit | undefined;
      const runUnlessStopped = async (program: StagedProgram): Promise<void> => {
        if (firstFailure && (name === "sequential" || "signal" in firstFailure)) return;
        const exit = await runOne(program, invocation, flags.output);
        if (failed(exit)) firstFailure ??= exit;
      };
      await Promise.all(programs.map((program) => slots.run(() => runUnlessStopped(program))));
      return exitLike(firstFailure ?? { status: 0 });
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
    const [label, ...args] = [...invocation.positionals, ...invocation.rest];
    const [program] = (await prepare(invocation, async (session) => [await session.oneTarget(label)], args)) ?? [];
    return program ? exitLike(await runOne(program, invocation)) : EXIT.usage;
  },
});
