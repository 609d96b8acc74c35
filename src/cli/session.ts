import { readFileSync } from "node:fs";
import { isAbsolute, relative } from "node:path";
import type { Config } from "../config/config.ts";
import type { Engine, EngineOptions } from "../engine/engine.ts";
import { openEngine } from "../engine/open.ts";
import { WAITING_MESSAGE } from "../engine/state/checkout-lock.ts";
import { type FileSystem, realFileSystem } from "../fs/file-system.ts";
import type { Graph, Selection } from "../graph/graph.ts";
import { type AnnotatedLabel, parseCommandLineLabel } from "../graph/label.ts";
import type { Target } from "../graph/target.ts";
import type { AnnotatedTarget } from "../run/launch.ts";
import { Failure } from "../support/failure.ts";
import { COPYING_TOOLS, loadTool } from "../tools/tool-table.ts";
import { AuditLog } from "./audit-log.ts";
import type { Invocation } from "./command.ts";
import { ConfiguredGraph } from "./configured-graph.ts";
import { Reporter } from "./display/reporter.ts";
import { report } from "./failures.ts";
import { rememberCommand } from "./previous-command.ts";
import { requireRoot } from "./repository.ts";

export type SessionContext = Pick<Invocation, "globals" | "terminal" | "signal" | "checkout" | "commandLine">;

export interface SessionOptions extends Partial<EngineOptions> {
  readonly fs?: FileSystem;
}

/** `args` with the words on standard input in place of `-`. */
export function wordsFromStandardInput(args: readonly string[]): string[] {
  return args.flatMap((arg) => (arg === "-" ? (readFileSync(0, "utf8").match(/\S+/g) ?? []) : [arg]));
}

/** By command line, since one command may open several sessions. */
const auditLogs = new WeakMap<readonly string[], AuditLog | undefined>();

/** Records the command for `plz op`, and starts its audit log if it wants one. */
function recordCommand(
  root: string,
  { commandLine, globals: { audit_log_dir } }: SessionContext,
): AuditLog | undefined {
  if (commandLine && !auditLogs.has(commandLine)) {
    rememberCommand(root, commandLine);
    auditLogs.set(commandLine, audit_log_dir ? new AuditLog(root, audit_log_dir, commandLine) : undefined);
  }
  return commandLine && auditLogs.get(commandLine);
}

/** One command's view of the repository. */
export class Session {
  readonly root: string;
  /** Where the command was typed, relative to the root; empty if that is outside the repository. */
  readonly directory: string;
  readonly config: Config;
  readonly graph: Graph;
  readonly engine: Engine;
  readonly reporter: Reporter;
  /** Under `--keep_going`, the packages and targets that could not be loaded. */
  readonly loadFailures: Failure[] = [];
  readonly #context: SessionContext;
  readonly #configured: ConfiguredGraph;

  constructor(context: SessionContext, { fs = realFileSystem, listener, ...engineOptions }: SessionOptions) {
    const { globals, terminal, signal, checkout } = context;
    this.#context = context;
    this.root = checkout?.root ?? requireRoot(globals);
    const directory = relative(this.root, process.cwd());
    this.directory = directory.split("/")[0] === ".." || isAbsolute(directory) ? "" : directory;
    const auditLog = recordCommand(this.root, context);
    this.reporter = new Reporter(terminal, globals);
    this.#configured = checkout?.graphFor(globals) ?? new ConfiguredGraph(this.root, globals, fs);
    const { config, graph, warnings } = this.#configured;
    for (const warning of warnings) this.reporter.warn(warning);
    this.config = config;
    this.graph = graph;
    this.#configured.user = {
      build: async (target) => (await this.engine.buildOne(target)).outs,
      log: (level, entry) =>
        level === "warning" ? this.reporter.warn(entry) : this.reporter.log(level, entry.message),
    };
    this.engine = openEngine({
      graph: this.graph,
      config,
      loadTool,
      copyingTools: COPYING_TOOLS,
      memory: checkout?.engineMemory,
      openRemoteExecutor: async (...args) => (await import("../remote/executor.ts")).openReapiExecutor(...args),
      env: process.env,
      signal,
      threads: globals.num_threads,
      keepGoing: globals.keep_going,
      useWorkers: !globals.noworkers,
      keepWorkdirs: globals.keep_workdirs,
      wrongHash: globals.nohash_verification ? "warn" : "fail",
      listener: (event) => {
        this.reporter.handle(event);
        auditLog?.handle(event);
        listener?.(event);
      },
      ...engineOptions,
    });
  }

  /** Reads command-line labels. `-` stands for those on standard input. */
  labels(args: readonly string[]): AnnotatedLabel[] {
    return wordsFromStandardInput(args).map((word) => parseCommandLineLabel(word, this.directory));
  }

  /** The targets that the arguments name, under `--include` and `--exclude`; with none, all from here down. */
  targets(args: readonly string[], selection: Selection = {}): Promise<readonly Target[]> {
    const { include, exclude, keep_going } = this.#context.globals;
    const onFailure = keep_going ? (failure: Failure) => void this.loadFailures.push(failure) : undefined;
    const patterns = this.labels(args.length > 0 ? args : ["..."]).map(({ label }) => label);
    return this.graph.expand(patterns, { include, exclude, onFailure, ...selection });
  }

  /** The programs that the arguments name. A wildcard stands for its binaries. */
  async binaries(args: readonly string[]): Promise<AnnotatedTarget[]> {
    const groups = this.labels(args).map(async ({ label, annotation }) => {
      const targets = await this.targets([label.text]);
      return targets.filter(({ binary }) => binary || !label.isWildcard).map((target) => ({ target, annotation }));
    });
    return (await Promise.all(groups)).flat();
  }

  /** For commands that take exactly one target, perhaps with `|entry_point`. */
  async oneTarget(arg: string | undefined): Promise<AnnotatedTarget> {
    const [first, ...others] = arg === undefined ? [] : this.labels([arg]);
    const [target] = first && !first.label.isWildcard ? await this.graph.expand([first.label]) : [];
    if (target && others.length === 0) return { target, annotation: first?.annotation };
    throw new Failure("usage", "this command needs exactly one target", {
      hint: "name one such as `//app:server`; `plz query alltargets` lists them",
    });
  }

  /** Prints the failures, with those of loading, and gives the exit status: 0 if there were none. */
  reportFailures(failures: readonly Failure[]): number {
    const all = [...this.loadFailures.splice(0), ...failures];
    return all.reduce((status, failure) => Math.max(status, report(failure, this.#context.terminal)), 0);
  }

  async close(): Promise<void> {
    await this.engine.close();
    this.graph.endCommand();
    this.#configured.user = undefined;
    await this.reporter.close();
  }
}

/** Closes the engine when `work` ends, which lets other processes use the checkout. */
export async function withSession<T>(
  context: SessionContext,
  work: (session: Session) => Promise<T>,
  options: SessionOptions = {},
): Promise<T> {
  const { checkout, signal, terminal } = context;
  const end = await checkout?.begin(signal, () => terminal.err(WAITING_MESSAGE));
  try {
    const session = new Session(context, options);
    return await Promise.resolve(session)
      .then(work)
      .finally(() => session.close());
  } finally {
    await end?.();
  }
}
