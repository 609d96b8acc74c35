// Runs actions on this machine: a lone call of a built-in tool in this process, anything else staged and under bash.

import { type Action, fillEnv, fillPlaceholders, inputBytes } from "../../action/action.ts";
import { type FileEntry, type FileSet, type LocatedEntry, mergeFileSets } from "../../action/entry.ts";
import type { ToolInput, ToolLoader } from "../../action/tool.ts";
import { errorCode, Failure } from "../../support/failure.ts";
import type { HostTools } from "../plan/host-tools.ts";
import type { WorkerPool } from "../workers/pool.ts";
import type { Exit, Supervision } from "./executor.ts";
import type { Sandbox } from "./sandbox.ts";
import { makeOutputParents } from "./stage.ts";
import { type BuiltInCall, parseBuiltInCall, splitWords } from "./tool-call.ts";

/** How long a built-in tool has to notice that it was stopped. */
const TOOL_GRACE_MS = 1000;
/** Below this, the cost of starting a tool outweighs that of the bytes which it copies. */
const LEAST_UNCACHED_BYTES = 1 << 20;

/** A tool reads few of its inputs, and only those need to be checked for changes afterwards. */
class WatchedInput implements ToolInput {
  readonly #entry: FileEntry & LocatedEntry;
  readonly #onRead: LocalRequest["onRead"];
  readonly executable: boolean;

  constructor(entry: FileEntry & LocatedEntry, onRead: LocalRequest["onRead"]) {
    this.#entry = entry;
    this.#onRead = onRead;
    this.executable = entry.executable;
  }

  get realPath(): string {
    this.#onRead(this.#entry);
    return this.#entry.realPath;
  }

  readonly digest = (): string => this.#entry.digest;
}

function toolInputs({ action, onRead }: LocalRequest): Map<string, ToolInput> {
  const inputs = new Map<string, ToolInput>();
  for (const entry of mergeFileSets(action.inputs)) {
    if (entry.kind === "file") inputs.set(entry.path, new WatchedInput(entry, onRead));
  }
  return inputs;
}

const hasLinks = ({ entries }: FileSet): boolean => entries.some((entry) => entry.kind === "symlink");

export interface LocalExecutorOptions {
  readonly root: string;
  readonly host: HostTools;
  readonly sandbox: Sandbox;
  readonly loadTool: ToolLoader;
  readonly copyingTools: readonly string[];
  readonly useWorkers: boolean;
  workers(): Promise<WorkerPool>;
  readonly userEnv: Readonly<Record<string, string | undefined>>;
}

export interface LocalRequest extends Supervision {
  readonly action: Action;
  readonly key: string;
  /** Absolute. The outputs are to be left here. */
  readonly dir: string;
  /** Makes `dir` hold exactly the action's inputs, or nothing at all. */
  prepare(withInputs: boolean): void;
  /** Is told of each input that a built-in tool reads where it lies. */
  onRead(entry: LocatedEntry): void;
}

export class LocalExecutor {
  readonly #options: LocalExecutorOptions;

  constructor(options: LocalExecutorOptions) {
    this.#options = options;
  }

  runsInProcess(action: Action): boolean {
    return this.#plan(action, { dir: this.#options.root, key: "" }).call !== undefined;
  }

  /** Whether making the outputs again costs no more than storing them and fetching them would. */
  isCheaperToRun(action: Action): boolean {
    if (inputBytes(action) < LEAST_UNCACHED_BYTES) return false;
    const { call } = this.#plan(action, { dir: this.#options.root, key: "" });
    return call !== undefined && this.#options.copyingTools.includes(call.name);
  }

  async execute(request: LocalRequest): Promise<Exit> {
    const { action, dir } = request;
    const { argv, env, call } = this.#plan(action, request);
    const prepare = (): void => {
      request.prepare(!call);
      makeOutputParents(action, dir);
    };
    prepare();
    if (call) return this.#callTool(call, env, request);
    this.#options.host.installLauncher();
    // A worker takes a command as words, so it cannot have one that needs the shell. Nor can it enter a sandbox.
    const args = action.worker && this.#options.useWorkers && !action.sandbox && splitWords(argv.at(-1) ?? "", env);
    const { host, workers } = this.#options;
    const exit =
      args && (await (await workers()).run({ ...request, args, env, shell: host.locate("bash"), restage: prepare }));
    return exit || this.#spawn(argv, env, request);
  }

  #plan(action: Action, { dir, key }: { dir: string; key: string }) {
    const { root, host } = this.#options;
    const placeholders = { dir, root, key };
    const env = fillEnv({ ...action.unkeyedEnv, ...action.env }, placeholders);
    const argv = action.arguments.map((argument) => fillPlaceholders(argument, placeholders));
    const call = action.sandbox ? undefined : parseBuiltInCall(argv.at(-1) ?? "", env, host.launcher);
    // Where a link leads depends on the staged tree, so only a staged run sees what a remote worker would.
    return { argv, env, call: call && !action.inputs.some(hasLinks) ? call : undefined };
  }

  async #spawn([shell = "", ...args]: string[], env: Record<string, string>, request: LocalRequest): Promise<Exit> {
    const { action, dir, signal, print } = request;
    const { host, sandbox } = this.#options;
    const { runCommand } = await import("./spawner.ts");
    const command = [host.locate(shell), ...args];
    const argv = action.sandbox ? sandbox.wrap(command) : command;
    try {
      return await runCommand({ argv, dir, env, signal, print });
    } catch (error) {
      if (errorCode(error) !== "E2BIG") throw error;
      throw new Failure("build", "the command and its variables are too long for the system to start it", {
        hint: "with many sources, set `src_list_files = True` and read their names from `_plz/srcs`",
      });
    }
  }

  async #callTool({ name, args }: BuiltInCall, env: Record<string, string>, request: LocalRequest): Promise<Exit> {
    const { dir, signal, print, progress, downloaded } = request;
    const { loadTool, userEnv } = this.#options;
    let inputs: Map<string, ToolInput> | undefined;
    let timer: NodeJS.Timeout | undefined;
    const abandoned = new Promise<void>((resolve) => {
      signal.addEventListener("abort", () => {
        timer = setTimeout(resolve, TOOL_GRACE_MS);
      });
    });
    try {
      const tool = await loadTool(name);
      const finished = tool({
        args,
        env,
        userEnv,
        dir,
        signal,
        progress,
        downloaded,
        inputs: () => (inputs ??= toolInputs(request)),
        stdout: (text) => print("stdout", text),
        stderr: (text) => print("stderr", text),
      });
      await Promise.race([finished, abandoned]);
      signal.throwIfAborted();
      return { status: 0, signal: null };
    } catch (error) {
      if (signal.aborted) return { status: null, signal: "SIGTERM" };
      if (error instanceof Failure) return { status: 1, signal: null, failure: error };
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}
