// `plz build --shell` opens a shell in an action's directory, with its inputs and variables.
import { Failure } from "../support/failure.ts";
import type { Invocation } from "./command.ts";
import { runInForeground } from "./foreground.ts";
import { withSession } from "./session.ts";

/** `mode` is the flag's value. The checkout is free again before the shell starts. */
export async function runBuildShell(invocation: Omit<Invocation, "flags">, mode: string): Promise<number> {
  if (!["", "shell", "run"].includes(mode)) {
    throw new Failure("usage", `\`--shell\` cannot be \`${mode}\``, { hint: "use `--shell` or `--shell=run`" });
  }
  const [label, ...others] = [...invocation.positionals, ...invocation.rest];
  const { dir, env, command, argv, interactiveArgv } = await withSession(invocation, async (session) => {
    const { target } = await session.oneTarget(others.length === 0 ? label : undefined);
    return session.engine.prepare(target);
  });
  invocation.terminal.err(`Folder: ${dir}\nCommand, also in $CMD: ${command}\n`);
  const { TERM } = process.env;
  return runInForeground({ argv: mode === "run" ? argv : interactiveArgv, dir, env: { TERM, ...env, CMD: command } });
}
