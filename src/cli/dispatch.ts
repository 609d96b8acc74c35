import { readBoolean } from "../config/values.ts";
import { type Flags, parseArguments } from "../support/arguments.ts";
import { Failure } from "../support/failure.ts";
import { installedIdentity } from "../support/installation.ts";
import { shellSplit } from "../support/shell-words.ts";
import { didYouMean } from "../support/suggest.ts";
import type { Command, Invocation } from "./command.ts";
import { COMMAND_NAMES, loadCommand } from "./command-table.ts";
import { GLOBAL_FLAGS, type GlobalFlags, HELP_FLAG } from "./global-flags.ts";
import { locateRoot, readConfig } from "./repository.ts";

const LEADING_FLAGS = {
  ...GLOBAL_FLAGS,
  ...HELP_FLAG,
  version: { type: "switch", help: "Print the version" },
  completion_script: { type: "switch", hidden: true, help: "Please's name for `plz completion`" },
} as const satisfies Flags;

/** Please's other names for commands. */
const SYNONYMS = new Map([
  ["format", "fmt"],
  ["halp", "help"],
]);

const UV_COMMANDS = new Map([
  ...["add", "remove", "lock"].map((name) => [name, `run \`uv ${name}\`, and plz will read the new lock`] as const),
  ["sync", "plz fetches packages as it needs them; for an editor's environment, run `plz venv`"],
]);

/** What a command line asks for. */
export type Request =
  | { kind: "print"; text: string; status: number }
  | { kind: "run"; command: Command; arguments: Omit<Invocation, "terminal" | "signal"> };

/** `args` with the repository's alias at their front replaced, if it has one. An alias may be several words long. */
function expandAlias(args: readonly string[], globals: GlobalFlags): string[] | undefined {
  const root = locateRoot(globals);
  const config = root === undefined ? undefined : readConfig(root, globals).config;
  const aliases = config?.subsections("Alias") ?? [];
  const [name = ""] = args;
  const alias = aliases.find((alias) => alias.split(" ").every((word, i) => word === args[i]));
  if (!config || alias === undefined) {
    if (COMMAND_NAMES.includes(name) || SYNONYMS.has(name)) return undefined;
    throw new Failure("usage", `there is no command \`${name}\``, {
      hint:
        UV_COMMANDS.get(name) ??
        didYouMean(name, [...COMMAND_NAMES, ...aliases], "plz ") ??
        "`plz --help` lists the commands",
    });
  }
  return [...shellSplit(config.text("Alias.Cmd", alias)), ...args.slice(alias.split(" ").length)];
}

function subcommandNamed(command: Command, word: string | undefined): Command | undefined {
  const subcommands = Object.entries(command.subcommands ?? {});
  return subcommands.find(([name, { aliases = [] }]) => word === name || aliases.includes(word ?? ""))?.[1];
}

async function helpRequest(path: string, command: Command): Promise<Request> {
  return { kind: "print", text: (await import("./help/usage.ts")).commandUsage(path, command), status: 0 };
}

async function commandRequest(path: string, command: Command, leading: string[], args: string[]): Promise<Request> {
  const options = { unknownHint: command.unknownFlagHint ?? `\`plz ${path} --help\` lists the flags` };
  const shared = { ...(command.standalone ? {} : GLOBAL_FLAGS), ...HELP_FLAG };
  // A command's own letter hides a global one only after the command's name, so the two parts are read apart.
  const before = parseArguments(LEADING_FLAGS, leading).flags;
  if (command.rawArguments) {
    return { kind: "run", command, arguments: { globals: before, flags: {}, positionals: args, rest: [] } };
  }
  if (command.translate) {
    const { translate, subcommands, ...plain } = command;
    const subcommand = subcommandNamed(command, args[0]);
    if (subcommand)
      return commandRequest(`${path} ${args[0]}`, { ...subcommand, standalone: true }, leading, args.slice(1));
    const request = await commandRequest(path, plain, leading, await translate(args));
    return request.kind === "run" ? request : helpRequest(path, command);
  }
  const definitions: Flags = { ...shared, ...command.flags };
  if (command.subcommands) {
    const { positionals } = parseArguments(definitions, args, { ...options, stopAtPositional: true });
    const subcommand = subcommandNamed(command, positionals[0]);
    if (subcommand) {
      const inherited = { standalone: command.standalone ?? false, ...subcommand };
      const others = args.toSpliced(args.length - positionals.length, 1);
      const flags = { ...command.flags, ...subcommand.flags };
      return commandRequest(`${path} ${positionals[0]}`, { ...inherited, flags }, leading, others);
    }
  }
  const parsed = parseArguments(definitions, args, options);
  if (parsed.flags.help || before.help) return helpRequest(path, command);
  const globals: Record<string, unknown> = { ...before };
  for (const name of Object.keys(shared).filter((name) => !(name in command.flags))) {
    const [early, late] = [globals[name], parsed.flags[name]];
    globals[name] = Array.isArray(early) ? early.concat(late) : late === undefined || late === false ? early : late;
  }
  globals.nohash_verification ||= readBoolean(process.env.PLZ_NO_HASH_VERIFICATION ?? "") ?? false;
  globals.audit_log_dir ??= process.env.PLZ_AUDIT_LOG_DIR;
  return { kind: "run", command, arguments: { ...parsed, globals: globals as GlobalFlags } };
}

async function requestFor(args: readonly string[], mayBeAlias = true): Promise<Request> {
  const unknownHint = "a command's own flags go after its name";
  const { flags, positionals } = parseArguments(LEADING_FLAGS, args, { stopAtPositional: true, unknownHint });
  if (flags.version) return { kind: "print", text: `plzpex ${installedIdentity().version}\n`, status: 0 };
  if (flags.completion_script) return requestFor(["completion", process.env.SHELL?.endsWith("zsh") ? "zsh" : "bash"]);
  const [word, ...others] = positionals;
  if (word === undefined) {
    return { kind: "print", text: await (await import("./help/usage.ts")).overallUsage(), status: flags.help ? 0 : 1 };
  }
  const leading = args.slice(0, args.length - positionals.length);
  const name = SYNONYMS.get(word) ?? word;
  const command = COMMAND_NAMES.includes(name) ? await loadCommand(name) : undefined;
  const expanded =
    mayBeAlias && (!command || command.yieldsToAlias || name !== word) && expandAlias(positionals, flags);
  if (expanded) return requestFor([...leading, ...expanded], false);
  if (command) return commandRequest(name, command, leading, others);
  throw new Failure("config", `an alias leads to \`${name}\`, which is not a command`, {
    hint: didYouMean(name, COMMAND_NAMES) ?? "start its `Cmd` with a command such as `run`",
  });
}

export async function readCommandLine(args: readonly string[]): Promise<Request> {
  const request = await requestFor(args);
  if (request.kind !== "run" || request.command.isForCompletion) return request;
  return { ...request, arguments: { ...request.arguments, commandLine: args } };
}
