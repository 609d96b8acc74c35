// What may come next on a half-typed command line. A command's `usage` tells what its arguments are.

import { completions } from "../../query/completions.ts";
import type { Flag, Flags } from "../../support/arguments.ts";
import { shellSplit } from "../../support/shell-words.ts";
import type { Command, Invocation } from "../command.ts";
import { COMMAND_NAMES, commandSummaries, loadCommand } from "../command-table.ts";
import { GLOBAL_FLAGS, HELP_FLAG } from "../global-flags.ts";
import { locateRoot, readConfig } from "../repository.ts";
import { withSession } from "../session.ts";

export type Candidate = readonly [word: string, description: string];

type Context = Pick<Invocation, "globals" | "terminal" | "signal">;

/** What the complete words of the line have selected so far. */
interface Position {
  /** The command's name; empty before it. */
  name: string;
  command: Command | undefined;
  flags: Flags;
  positionals: number;
  /** The flag whose value comes next. */
  awaiting: Flag | undefined;
}

const bare = (words: Iterable<string>): Candidate[] => [...words].map((word) => [word, ""]);

function aliasesOf({ globals }: Context): Candidate[] {
  const root = locateRoot(globals);
  if (root === undefined) return [];
  const { config } = readConfig(root, globals);
  return config.subsections("Alias").map((alias) => [alias.split(" ")[0] ?? "", config.text("Alias.Desc", alias)]);
}

function flagNamed(flags: Flags, word: string): Flag | undefined {
  if (word.startsWith("--")) return flags[word.slice(2).replaceAll("-", "_")] ?? flags[word.slice(2)];
  return word.length === 2 ? Object.values(flags).findLast(({ short }) => short === word[1]) : undefined;
}

async function positionAfter(words: readonly string[]): Promise<Position> {
  const at: Position = {
    name: "",
    command: undefined,
    flags: { ...GLOBAL_FLAGS, ...HELP_FLAG },
    positionals: 0,
    awaiting: undefined,
  };
  for (const word of words) {
    const subcommand = at.positionals === 0 ? at.command?.subcommands?.[word] : undefined;
    if (at.awaiting) at.awaiting = undefined;
    else if (word.startsWith("-") && word !== "-") {
      const flag = flagNamed(at.flags, word);
      if (flag && flag.type !== "switch" && flag.type !== "optional") at.awaiting = flag;
    } else if (at.name === "") {
      at.name = word;
      at.command = COMMAND_NAMES.includes(word) ? await loadCommand(word) : undefined;
      at.flags = { ...(at.command?.standalone ? HELP_FLAG : at.flags), ...at.command?.flags };
    } else if (subcommand) {
      at.command = subcommand;
      at.flags = { ...at.flags, ...subcommand.flags };
    } else at.positionals++;
  }
  return at;
}

async function labels(context: Context, command: string, fragment: string): Promise<Candidate[]> {
  if (locateRoot(context.globals) === undefined) return [];
  const found = await withSession(context, (session) => completions(session, command, fragment || "//"));
  return found.map((word) => [word, word.includes(":") || word.endsWith("...") ? "" : "folder"]);
}

async function argumentsAt(
  { name, command, positionals }: Position,
  typed: string,
  context: Context,
): Promise<Candidate[]> {
  const usage = command?.usage ?? "TARGET...";
  if (usage.includes("TOPIC")) {
    const topics = (await import("./topics.ts")).allTopics(context.globals);
    return [
      ...(await commandSummaries()),
      ...bare(topics.map(({ names }) => names[0]).filter((name) => !name.startsWith("["))),
    ];
  }
  const subcommands = Object.entries(positionals === 0 ? (command?.subcommands ?? {}) : {});
  const takesTarget = /TARGET\]?\.\.\./.test(usage) || positionals < (usage.match(/TARGET/g)?.length ?? 0);
  return [
    ...subcommands.map(([word, { summary }]): Candidate => [word, summary]),
    ...(takesTarget ? await labels(context, name, typed) : []),
  ];
}

async function candidatesAt(at: Position, typed: string, context: Context): Promise<Candidate[]> {
  if (at.awaiting) return at.awaiting.value === "TARGET" ? labels(context, "", typed) : [];
  if (typed.startsWith("-")) {
    return Object.entries(at.flags).flatMap(([name, { hidden, help }]): Candidate[] =>
      hidden ? [] : [[`--${name}`, help]],
    );
  }
  return at.name === "" ? [...(await commandSummaries()), ...aliasesOf(context)] : argumentsAt(at, typed, context);
}

/** `line` starts with the program's name and ends at the cursor. */
export async function candidates(line: string, context: Context): Promise<Candidate[]> {
  // The added letter keeps an empty last word.
  const [, ...words] = shellSplit(`${line}x`);
  const typed = words.pop()?.slice(0, -1) ?? "";
  if (words.includes("--")) return [];
  const found = await candidatesAt(await positionAfter(words), typed, context);
  return [...new Map(found)].filter(([word]) => word.startsWith(typed));
}
