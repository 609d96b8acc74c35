// What the rest of the program sees of the engine. Get one from `openEngine` in `open.ts`.

import type { Action } from "../action/action.ts";
import type { Entry, LocatedEntry } from "../action/entry.ts";
import type { ToolLoader } from "../action/tool.ts";
import type { ReapiServer } from "../cache/reapi/server.ts";
import type { Config } from "../config/config.ts";
import type { Graph } from "../graph/graph.ts";
import type { Label } from "../graph/label.ts";
import type { Target } from "../graph/target.ts";
import type { Failure } from "../support/failure.ts";
import type { BuildResult } from "./build-result.ts";
import type { ExecutorContext, RemoteExecutor } from "./exec/executor.ts";
import type { EngineMemory } from "./memory.ts";
import type { Notes } from "./notes.ts";

export interface EngineOptions {
  readonly graph: Graph;
  readonly config: Config;
  readonly loadTool: ToolLoader;
  /** The built-in tools whose large outputs cost less to make again than to keep in a cache. */
  readonly copyingTools: readonly string[];
  /** What earlier commands left. Whoever gives it has locked the checkout. */
  readonly memory?: EngineMemory | undefined;
  /** Large outputs in a shared cache are downloaded only if something needs them. */
  readonly lazyDownloads?: boolean | undefined;
  /** The engine calls this only if `[Remote] URL` is set. It gives nothing if the server is only to be a cache. */
  openRemoteExecutor(context: ExecutorContext, server: ReapiServer): Promise<RemoteExecutor | undefined>;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Stops every action. Pending calls reject with its reason; `close` waits for their processes to die. */
  readonly signal: AbortSignal;
  readonly listener?: ((event: EngineEvent) => void) | undefined;
  /** The default is `[Please] NumThreads`, or else two more than the processors. */
  readonly threads?: number | undefined;
  /** Without it, the first failure stops every action, and every pending or later call rejects with that failure. */
  readonly keepGoing?: boolean | undefined;
  /** With `false`, no action is given to a persistent worker. */
  readonly useWorkers?: boolean | undefined;
  readonly keepWorkdirs?: boolean | undefined;
  /** What a wrong `hashes` does: `fail` by default. */
  readonly wrongHash?: "fail" | "warn" | "ignore" | undefined;
}

/** `fresh`: the outputs were in place already. `cached`: they came from a cache. `skipped`: the job's `need` said so. */
export type Origin = "fresh" | "cached" | "ran" | "skipped";

/** `copied`: a filegroup or text file, which has no action, was put in place. `failed` covers being stopped. */
export type Outcome = Origin | "copied" | "failed";

/** Names one piece of work in events. The same object comes with each of its events, so it can be a map's key. */
export interface Task {
  readonly label: Label;
  readonly step: "build" | "test";
  /** Such as `Building...`. */
  readonly description: string;
  /** It does the work of other tasks, whose own events say how they ended. */
  readonly isBatch?: boolean | undefined;
}

export type EngineEvent =
  /** Another process is using this checkout. */
  | { readonly type: "waiting" }
  /** This many more targets are known to be needed. Each ends in `finished`, unless the build fails. */
  | { readonly type: "planned"; readonly targets: number }
  /** This many of those still have the results that an earlier command left, and get no other event. */
  | { readonly type: "reused"; readonly targets: number }
  /** Only for work that runs. */
  | { readonly type: "started"; readonly task: Task; readonly action: Action }
  /** A built-in tool has asked a server for a file. `fault` says why it got none. */
  | { readonly type: "downloaded"; readonly task: Task; readonly url: string; readonly fault: string | undefined }
  | { readonly type: "progress"; readonly task: Task; readonly status: string }
  | { readonly type: "printed"; readonly task: Task; readonly stream: "stdout" | "stderr"; readonly text: string }
  | {
      readonly type: "finished";
      readonly task: Task;
      readonly outcome: Outcome;
      /** Why it was not fresh, such as "`app/main.py` changed". Empty if it was. Read it before the listener returns. */
      readonly reason: string;
      /** Both streams, if it ran. */
      readonly output: string;
      readonly milliseconds: number;
    }
  | { readonly type: "warning"; readonly warning: Failure };

export interface BuildOptions {
  /** Reruns the targets and their own helpers, but not their other dependencies. */
  readonly rebuild?: boolean | undefined;
  /** With `false`, outputs that a remote executor or a shared cache holds may stay there. */
  readonly download?: boolean | undefined;
}

export interface BuildReport {
  /** Those that succeeded, in the order asked for. */
  readonly built: readonly BuildResult[];
  /** Each cause once, however many targets it stopped. */
  readonly failures: readonly Failure[];
}

/** How an action ended. One that was not run ended with status 0. */
export interface Run {
  readonly origin: Origin;
  /** Null when a signal ended it. */
  readonly status: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly timedOut: boolean;
  /** It ran on a remote executor. */
  readonly remote?: boolean | undefined;
  /** Something that it read was written to meanwhile, so its result may not belong to its key. */
  readonly inputChanged?: boolean | undefined;
  /** What a built-in tool threw, when it ran in this process. */
  readonly failure?: Failure | undefined;
  readonly stdout: string;
  readonly stderr: string;
  /** Both streams, in the order printed if it ran. */
  readonly output: string;
  readonly milliseconds: number;
  /** The outputs that exist, by their paths below the job's `outDir`. Read them at `realPath`. */
  readonly entries: readonly LocatedEntry[];
}

export type Ended = Omit<Run, "entries">;

export interface Need {
  readonly isNeeded: boolean;
  /** For `--explain`, either way. */
  readonly reason: string;
}

/** An action, and what to do with it on this machine. */
export interface Job {
  readonly task: Task;
  readonly action: Action;
  /** Where it runs, relative to the root. It also names the job between builds: no two may share one at a time. */
  readonly workDir: string;
  /** Where its outputs are put, relative to the root. Those that the job's last run put there are removed. */
  readonly outDir: string;
  /** A reason to run it even if a result is at hand. */
  readonly force?: string | undefined;
  /** Is asked if no result is at hand. A job that is not needed is not run, has no outputs, and leaves its last ones. */
  readonly need?: (() => Promise<Need>) | undefined;
  /**
   * Checks a run while its files are still in `workDir`. Only an accepted one is kept for next time, and only then is
   * `workDir` removed. It is called only after exit status 0, and the default accepts. A test's outputs are put
   * in `outDir` either way; a build that is not accepted is left with none. A result from another machine's
   * cache is checked too. `collected` has the entries at their paths in the action's directory.
   */
  accept?(run: Run, collected: readonly Entry[]): boolean | Promise<boolean>;
  /** Gets the result in place of running the action, by filling the empty `workDir`, whose absolute path it is given. */
  readonly delegate?: ((dir: string) => Promise<Ended>) | undefined;
  /** On this machine, it takes the place of the action's time limit: it aborts when the time is up. */
  readonly timeLimit?: AbortSignal | undefined;
  /** A test gives this, and the longest starts first. */
  readonly expectedMs?: number | undefined;
  /** With `false`, even an accepted result is not kept for next time. */
  readonly cacheable?: boolean | undefined;
  /** `accept` reads no file, so a remote executor may keep the outputs until something needs them. */
  readonly lazyOutputs?: boolean | undefined;
  /** Given what the command printed, names outputs beyond the action's. Called once, however the result came. */
  discover?(stdout: string): Promise<readonly string[]>;
  /** The path below `outDir` of an entry of the action's directory, or nothing to leave it out. The same by default. */
  readonly destination?: ((entry: Entry) => string | undefined) | undefined;
  /** Whether a path below `outDir` belongs to another job, so that it is neither compared nor removed. */
  isForeign?(path: string): boolean;
}

export interface RunfilesCommand {
  /** For bash, with `$(location)` and its family already replaced. */
  readonly command: string;
  /** Added before the rule's own `env`. Values may hold `ACTION_DIR`. */
  readonly env?: Readonly<Record<string, string>> | undefined;
  readonly unkeyedEnv?: Readonly<Record<string, string>> | undefined;
  /** Paths or globs to collect if they exist. */
  readonly outputs?: readonly string[] | undefined;
  readonly timeoutSeconds?: number | undefined;
  readonly sandbox?: boolean | undefined;
  readonly worker?: string | undefined;
}

/**
 * A built target with all that it needs to run: its outputs at the root of a directory, then data, test tools and
 * run-time dependencies at their repository paths. The variables are the base ones, `TMP_DIR`, `TMPDIR`, `HOME`,
 * `DATA*` and the rule's `env`; for a test also `TEST`, `TEST_DIR` and `TOOL*`, and otherwise `OUT` and `OUTS`.
 */
export interface Runfiles {
  readonly built: BuildResult;
  /** Replaces `$(location)` and its family, as for `test_cmd`. */
  substitute(command: string): string;
  action(command: RunfilesCommand): Action;
  /** Puts a command in the sandbox if the target asks for one, less what is `shared` with this machine. */
  confine(argv: readonly string[], shared: SandboxSharing): string[];
  /** Empties `dir`, which is absolute, and copies the files into it. */
  stage(dir: string): Promise<void>;
  /** The variables for running in `dir`, which is absolute. With no `dir`, for running unstaged at the root. */
  environment(dir?: string): Record<string, string>;
}

export interface SandboxSharing {
  readonly network: boolean;
  readonly mounts: boolean;
}

/** A build directory that is ready for its command. */
export interface PreparedShell {
  /** Absolute. */
  readonly dir: string;
  readonly env: Readonly<Record<string, string>>;
  readonly command: string;
  readonly argv: readonly string[];
  /** Starts the same shell for a person to type in. */
  readonly interactiveArgv: readonly string[];
}

export interface Engine {
  /** Builds the targets with their data and run-time dependencies. Calls may overlap, and each target is built once. */
  build(targets: readonly Target[], options?: BuildOptions): Promise<BuildReport>;
  /** Builds one target, throwing its `Failure` but stopping nothing else. `BuildForLoading` is this one's `outs`. */
  buildOne(target: Target): Promise<BuildResult>;
  /** Builds the target first, throwing its `Failure`. */
  runfiles(target: Target, purpose: "test" | "run"): Promise<Runfiles>;
  /** Gives a result at hand, or waits for a thread and runs the action. A command that fails is not an error here. */
  run(job: Job): Promise<Run>;
  /** That of the remote executor to which `run` would send the action, if it would. */
  remoteIdentity(action: Action): Promise<string | undefined>;
  notes(): Promise<Notes>;
  /** Builds the target's dependencies and stages its inputs, throwing any `Failure`. */
  prepare(target: Target): Promise<PreparedShell>;
  /** The absolute path of a program of this machine, as an action that names it as a tool would find it. */
  locate(program: string): Promise<string>;
  /** How many actions may run at once on this machine. */
  readonly threads: number;
  /** Whether a worker outlives the command that starts it. */
  readonly keepsWorkers: boolean;
  /** Removes the targets' outputs, and their last results from this machine's cache. */
  clean(targets: readonly Target[]): Promise<void>;
  /** Removes plz-out, and every result in this machine's cache. */
  cleanAll(): Promise<void>;
  /** Stops what still runs, saves the state and lets other processes use the checkout. Always call it. */
  close(): Promise<void>;
}
