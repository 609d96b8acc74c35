import { join } from "node:path";
import { workPath } from "../../graph/target.ts";
import type { Program } from "../../run/program.ts";
import type { Flags } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { sharedPexCache } from "../../testing/action.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand, type Invocation } from "../command.ts";
import { readVariable } from "../env-flag.ts";
import { runInForeground } from "../foreground.ts";
import type { Session } from "../session.ts";
import { inConfig } from "../testing/flags.ts";
import { debuggingVariables } from "../testing/interactive.ts";

const FLAGS = {
  port: {
    type: "integer",
    short: "p",
    help: "Wait for an editor to attach to debugpy on this port; 0 picks a free one",
  },
  env: { type: "list", short: "e", value: "NAME=VALUE", help: "Set a variable" },
  share_network: { type: "switch", help: "Let a target with `sandbox = True` use the network" },
  share_mount: { type: "switch", help: "Let a target with `sandbox = True` see `[Sandbox] Dir`" },
} as const satisfies Flags;

const HIGHEST_PORT = 65535;

async function stage(session: Session, { flags, positionals, rest }: Invocation<typeof FLAGS>): Promise<Program> {
  const [label, ...args] = [...positionals, ...rest];
  const { target } = await session.oneTarget(label);
  if (!target.debug) {
    const isDebugConfig = session.config.text("Build.Config") === "dbg";
    throw new Failure("usage", `\`${target.label}\` cannot be debugged`, {
      span: target.span,
      hint: isDebugConfig ? "name a `python_binary`, a `python_test` or a rule with `debug_cmd`" : "leave out `-c`",
    });
  }
  const runfiles = await session.engine.runfiles(target, target.test ? "test" : "run");
  const dir = join(session.root, workPath(target, "debug"));
  await runfiles.stage(dir);
  const argv = ["bash", "-c", `${runfiles.substitute(target.debug.command)} "$@"`, "bash", ...args];
  const env = {
    TERM: process.env.TERM,
    ...sharedPexCache(),
    ...runfiles.environment(dir),
    ...debuggingVariables(session.root),
    DEBUG_PORT: flags.port?.toString(),
    ...Object.fromEntries(flags.env.map(readVariable)),
  };
  const network = flags.share_network || flags.port !== undefined;
  return { argv: runfiles.confine(argv, { network, mounts: flags.share_mount }), dir, env };
}

function overridesFor(port: number | undefined): string[] {
  if (port === undefined) return [];
  if (port < 0 || port > HIGHEST_PORT)
    throw new Failure("usage", `\`--port\` must be from 0 to ${HIGHEST_PORT}, not ${port}`, {
      hint: "use `--port 0` to pick a free one",
    });
  // pdb has no port to listen on.
  return [`buildconfig.debug_port:${port}`, "plugin.python.debugger:debugpy"];
}

export default defineCommand({
  summary: "Run a binary or a test under a debugger",
  usage: "[FLAGS] TARGET [ARGS...] [-- ARGS...]",
  description:
    "pdb stops at the first line of your code, and takes breakpoints by repository path, as in `b app/server.py:12`. " +
    "With --port, debugpy waits for your editor instead.",
  example: "plz debug --port 5678 //app:server_test test_login",
  flags: FLAGS,
  unknownFlagHint: "put `--` before the program's own flags",
  async run(given) {
    const invocation = inConfig(given, "dbg", overridesFor(given.flags.port));
    return runInForeground(await withTidySession(invocation, (session) => stage(session, invocation)));
  },
});
