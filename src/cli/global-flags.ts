import { type Flags, type FlagValues, NO_EFFECT, refused } from "../support/arguments.ts";

/** For every command that works in a repository, before or after its name. */
export const GLOBAL_FLAGS = {
  config: { type: "text", short: "c", value: "NAME", help: "Build configuration: opt (the default), dbg or cover" },
  arch: { type: "text", short: "a", value: "OS_ARCH", help: "Platform to build for" },
  repo_root: { type: "text", short: "r", value: "DIR", help: "The repository, if not the one around this folder" },
  num_threads: { type: "integer", short: "n", help: "Most actions to run at once" },
  include: { type: "list", short: "i", value: "LABEL", help: "In wildcards, take only targets with this label" },
  exclude: { type: "list", short: "e", value: "LABEL", help: "Leave out targets with this label, or these targets" },
  override: { type: "list", short: "o", value: "SECTION.KEY:VALUE", help: "Override a setting" },
  profile: { type: "list", value: "NAME", help: "Also read .plzconfig.NAME" },
  keep_going: { type: "switch", help: "After a failure, build all that does not depend on it" },
  keep_workdirs: { type: "switch", help: "Keep the directories that actions ran in" },
  noworkers: { type: "switch", help: "Start a process for each action, even if its rule names a worker" },
  noserver: { type: "switch", help: "Run in this process, without the checkout's server" },
  nohash_verification: { type: "switch", help: "Warn about a wrong hash instead of failing" },
  explain: { type: "switch", help: "Say why each action ran" },
  show_all_output: { type: "switch", help: "Show what actions print, even when they succeed" },
  verbosity: { type: "text", short: "v", value: "LEVEL", help: "error, warning (the default), notice, info or debug" },
  plain_output: { type: "switch", short: "p", help: "Print plain lines, even on a terminal" },
  interactive_output: { type: "switch", help: "Show the live display, even in a pipe" },
  colour: { type: "switch", aliases: ["color"], help: "Use colour, even in a pipe" },
  nocolour: { type: "switch", aliases: ["nocolor"], help: "Use no colour" },
  trace_file: { type: "text", value: "FILE", help: "Write a Chrome trace of the actions" },
  audit_log_dir: { type: "text", value: "DIR", help: "Log the command line, the commands and the downloads there" },
  http_proxy: { type: "text", value: "URL", help: "The proxy for downloads" },
  debug: refused("plz has no debugger for BUILD files", "print values with `log.warning`, or use `plz query print`"),
  allow_sudo: { type: "switch", ...NO_EFFECT },
  noupdate: { type: "switch", ...NO_EFFECT },
  nolock: { type: "switch", ...NO_EFFECT },
  log_file: { type: "text", ...NO_EFFECT },
  log_file_level: { type: "text", ...NO_EFFECT },
  log_append: { type: "switch", ...NO_EFFECT },
} as const satisfies Flags;

export type GlobalFlags = FlagValues<typeof GLOBAL_FLAGS>;

export const HELP_FLAG = { help: { type: "switch", short: "h", help: "Show this help" } } as const satisfies Flags;
