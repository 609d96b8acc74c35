import { resolve } from "node:path";
import {
  type Callable,
  fault,
  HostValue,
  isTruthy,
  native,
  percentFormat,
  toText,
  type Value,
} from "../../lang/index.ts";
import type { BuildThread } from "../evaluation.ts";
import type { LogLevel } from "../project.ts";
import { filesBelow } from "./whole-folders.ts";

function git({ context: { loader } }: BuildThread, ...args: string[]): string {
  if (loader.project.config.boolean("Parse.GitFunctions")) return loader.project.git(...args).trim();
  throw fault("this repository has turned the git functions off", "remove `GitFunctions` from `[Parse]` in .plzconfig");
}

function logger(level: LogLevel | "fatal"): Callable {
  const body = ([format, values]: [Value, Value[]], thread: BuildThread): void => {
    const entry = fault(values.length > 0 ? percentFormat(toText(format), values) : toText(format));
    if (level === "fatal") throw entry;
    thread.context.loader.project.log(level, entry.at(thread.context.placeOfMessages ?? thread.callStack().span()));
  };
  const effect = level === "fatal" ? "Stops with an error" : `Logs a message at the level \`${level}\``;
  return native(`${level}(format, *values)`, body, `${effect}, formatted as by \`%\`. Also \`log.${level}\`.`);
}

const LOGGERS = (["debug", "info", "notice", "warning", "error", "fatal"] as const).map(logger);

class Log extends HostValue {
  readonly typeName = "log";

  get(key: string): Value | undefined {
    return LOGGERS.find(({ name }) => name === key);
  }

  keys(): Iterable<string> {
    return LOGGERS.map(({ name }) => name);
  }
}

export const LOG = new Log();

/** The files `depth` folders below each path, which is absolute or starts at the repository's root. */
function filesIn([paths, depth]: [string[], number], thread: BuildThread): string[] {
  const { fs, root, tracker } = thread.context.loader.project;
  return paths.flatMap((path) => {
    const place = resolve(root, path);
    tracker.record(place);
    const found = fs.list(place)?.map(({ name }) => `${place}/${name}`) ?? [place];
    return depth > 0 ? filesIn([found, depth - 1], thread) : found.filter((each) => fs.kind(each) === "file");
  });
}

/** The built-ins that log messages, or ask about the platform, the config and git. */
export const ENVIRONMENT_FUNCTIONS: readonly Callable[] = [
  ...LOGGERS,
  native("_files_in(paths:list, depth:int=0)", filesIn),
  native("_files_below(folder:str)", filesBelow),
  native("_absolute(path:str)", ([path]: [string], { context }: BuildThread) =>
    resolve(context.loader.project.root, path),
  ),
  native(
    "is_platform(os:str|list=None, arch:str|list=None, host_os:str|list=None, host_arch:str|list=None)",
    (wanted, { context }: BuildThread) =>
      ["OS", "ARCH", "HOSTOS", "HOSTARCH"].every((key, i) => {
        const names = wanted[i] ?? null;
        return names === null || (Array.isArray(names) ? names : [names]).includes(context.config.get(key) ?? null);
      }),
    "Whether the platform being built for, and the host, are among those given.",
  ),
  native(
    'check_config(key:str, section:str="buildconfig", rule:str="", example:str="...")',
    ([key, section, rule, example]: [string, string, string, string], { context }: BuildThread) => {
      const value = context.config.get(key) ?? null;
      if (isTruthy(value)) return value;
      const name = key.toLowerCase().replaceAll("_", "-");
      throw fault(
        `${rule ? `\`${rule}\`` : "this rule"} needs the setting \`${name}\``,
        `add \`${name} = ${example}\` under \`[${section}]\` in .plzconfig`,
      );
    },
    "The value of a key of `CONFIG`. If it is unset, fails and says how to set it.",
  ),
  native(
    "git_branch(short:bool=True)",
    ([short]: [boolean], thread: BuildThread) =>
      git(thread, "rev-parse", short ? "--abbrev-ref" : "--symbolic-full-name", "HEAD"),
    "The branch that is checked out, or `HEAD` if none is.",
  ),
  native(
    "git_commit()",
    (_, thread: BuildThread) => git(thread, "rev-parse", "HEAD"),
    "The hash of the commit that is checked out.",
  ),
  native(
    "git_show(fmt:str)",
    ([format]: [string], thread: BuildThread) => git(thread, "show", "--no-patch", `--format=tformat:${format}`),
    "Facts about the commit that is checked out, in one of git's formats such as `%an`.",
  ),
  native(
    'git_state(clean_label:str="clean", dirty_label:str="dirty")',
    ([clean, dirty]: [string, string], thread: BuildThread) =>
      git(thread, "status", "--porcelain") === "" ? clean : dirty,
    "One of two words, by whether the working tree has changes.",
  ),
  native(
    "git_tags()",
    (_, thread: BuildThread) => git(thread, "tag", "--points-at", "HEAD").split("\n").filter(Boolean),
    "The tags of the commit that is checked out.",
  ),
];
