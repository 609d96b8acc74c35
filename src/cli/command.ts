import type { Client } from "../server/connection.ts";
import type { Flags, FlagValues, ParsedArguments } from "../support/arguments.ts";
import type { Checkout } from "./checkout.ts";
import type { GlobalFlags } from "./global-flags.ts";
import type { Terminal } from "./terminal.ts";

export interface Invocation<F extends Flags = Flags> extends ParsedArguments<F> {
  readonly globals: GlobalFlags;
  /** All that the user typed after `plz`. */
  readonly commandLine?: readonly string[] | undefined;
  readonly terminal: Terminal;
  /** Aborted by Ctrl-C, SIGTERM or SIGHUP. Clean up and return or throw; plz then ends by that signal. */
  readonly signal: AbortSignal;
  /** What earlier commands in this process have left. */
  readonly checkout?: Checkout | undefined;
  /** Set in a server. */
  readonly client?: Client | undefined;
}

export interface Command<F extends Flags = Flags> {
  /** One line, for the list of commands. */
  readonly summary: string;
  /** What follows the command's name, such as `[FLAGS] TARGET [ARGS...]`. */
  readonly usage: string;
  readonly description?: string;
  /** A whole command line. */
  readonly example: string;
  readonly flags: F;
  /** Chosen by the first positional. Their flags add to these; without one, `run` is called. */
  readonly subcommands?: Readonly<Record<string, Command>>;
  readonly aliases?: readonly string[];
  /** A repository's `[Alias]` of the same name comes first, since it may be older than the command. */
  readonly yieldsToAlias?: boolean;
  /** The shell runs it to complete a word, so `plz op` and the audit log pass over it. */
  readonly isForCompletion?: boolean;
  /** Works with no repository, so the global flags and their letters are not taken after its name. */
  readonly standalone?: boolean;
  /** Takes every argument as a positional, `--` and `--help` too. */
  readonly rawArguments?: boolean;
  /** Rewrites another tool's command line in terms of `flags`. Subcommands then come first and share none of them. */
  translate?(args: readonly string[]): Promise<string[]>;
  /** Whether a server can run it with these flags. The list of such commands in `entry.ts` must have it too. */
  isServed?(flags: FlagValues<F>): boolean;
  /** The next step after an unknown flag. */
  readonly unknownFlagHint?: string;
  /** Gives the exit status. */
  run(invocation: Invocation<F>): Promise<number>;
}

/** Each file in `commands/` has one as its default export. */
export function defineCommand<const F extends Flags>(command: Command<F>): Command {
  return command as Command;
}

export const EXIT = { ok: 0, usage: 1, build: 2, tests: 7, bug: 70 } as const;
