// Persistent workers: programs that a rule names, and that run many of its actions in one life. See docs/rule-protocols.md.
import { existsSync, mkdtempSync } from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { type Action, fillEnv, fillPlaceholders } from "../../action/action.ts";
import { sha256 } from "../../fs/digest.ts";
import { emptyDirectory, removeTree } from "../../fs/read-write.ts";
import type { Exit, Supervision } from "../exec/executor.ts";
import { WorkerRequest } from "./request.ts";
import { sharedVariables } from "./shared-variables.ts";
import { Worker } from "./worker.ts";

/** Past this many, the idle worker that was used longest ago is ended. */
const MOST_WORKERS = 16;
/** Each may hold hundreds of megabytes. */
const MOST_KEPT_WORKERS = 4;
/** A second attempt tells the worker to take no shortcut, so a third would be no different. */
const MOST_ATTEMPTS = 2;

export interface WorkerCall extends Supervision {
  readonly action: Action;
  /** The command's words. */
  readonly args: readonly string[];
  /** The path of bash, which starts the worker. */
  readonly shell: string;
  readonly dir: string;
  readonly env: Readonly<Record<string, string>>;
  /** Puts `dir` back as it was staged. */
  restage(): void;
}

type Listening = { readonly server: Server; readonly dir: string };

export class WorkerPool {
  readonly #root: string;
  /** By key, with the one that was used last at the end. */
  readonly #workers = new Map<string, Worker>();
  readonly #requests = new Map<number, WorkerRequest>();
  #listening: Promise<Listening | undefined> | undefined;
  #started = 0;
  #lastId = 0;
  /** It has outlived a command, so a test is likely to come again. */
  #isWarm = false;

  constructor(root: string) {
    this.#root = root;
  }

  /** Gives nothing if the command has to be run without a worker after all. Its directory is then as it was staged. */
  async run(call: WorkerCall): Promise<Exit | undefined> {
    const listening = await this.#listener();
    for (let attempt = 1; listening && attempt <= MOST_ATTEMPTS; attempt++) {
      const worker = this.#workerFor(call, listening.dir);
      if (!worker) return undefined;
      const [id, request] = [++this.#lastId, new WorkerRequest(call, () => worker.stop())];
      this.#requests.set(id, request);
      const fields = {
        arguments: call.args,
        directory: call.dir,
        env: call.env,
        socket: `${listening.dir}/socket`,
        warm: this.#isWarm,
      };
      const outcome = await worker.run({ id, attempt, ...fields }, request);
      this.#requests.delete(id);
      if ("status" in outcome) return outcome;
      if (outcome.hasRun) call.restage();
      if (outcome.isDeclined) break;
    }
    return undefined;
  }

  /** Call it between commands. It keeps the workers that were used last, and gives those that failed another try. */
  trim(): void {
    const all = [...this.#workers];
    for (const [at, [key, worker]] of all.entries()) {
      if (at < all.length - MOST_KEPT_WORKERS) worker.stop();
      if (worker.hasEnded) this.#workers.delete(key);
    }
    this.#isWarm = true;
  }

  async close(): Promise<void> {
    for (const worker of this.#workers.values()) worker.stop();
    const listening = await this.#listening;
    listening?.server.close();
    if (listening) removeTree(listening.dir);
  }

  /** A worker is keyed by all of an action that is not staged for it: its tools, and the variables that others share. */
  #workerFor({ action, shell }: WorkerCall, home: string): Worker | undefined {
    const env = sharedVariables({ ...action.unkeyedEnv, ...action.env });
    const tools = action.tools.map(({ digest }) => digest).sort();
    const key = sha256(JSON.stringify([action.worker, env, tools, action.programs.map(({ identity }) => identity)]));
    let worker = this.#workers.get(key);
    this.#workers.delete(key);
    if (!worker || (worker.hasEnded && worker.hasServed)) {
      this.#makeRoom();
      const dir = `${home}/${this.#started++}`;
      emptyDirectory(dir);
      const places = { dir, root: this.#root, key: "" };
      const argv = [shell, ...action.arguments.slice(1, -1), fillPlaceholders(action.worker ?? "", places)];
      worker = new Worker({ argv, dir, env: fillEnv(env, places) });
    }
    this.#workers.set(key, worker);
    // One that ended without serving anything would only do so again.
    return worker.hasEnded ? undefined : worker;
  }

  #makeRoom(): void {
    const idle = this.#workers.size >= MOST_WORKERS && [...this.#workers].find(([, worker]) => worker.isIdle);
    if (!idle) return;
    idle[1].stop();
    this.#workers.delete(idle[0]);
  }

  /** A cleaner of temporary files may have removed the folder since the last command, with the workers' homes. */
  #listener(): Promise<Listening | undefined> {
    this.#listening = (this.#listening ?? this.#listen()).then((listening) => {
      if (!listening || existsSync(`${listening.dir}/socket`)) return listening;
      for (const worker of this.#workers.values()) worker.stop();
      listening.server.close();
      return this.#listen();
    });
    return this.#listening;
  }

  /** The folder is private, and not in plz-out because a socket's path must be short. */
  #listen(): Promise<Listening | undefined> {
    return new Promise<Listening>((resolve, reject) => {
      const dir = mkdtempSync(`${tmpdir().length < 70 ? tmpdir() : "/tmp"}/plzpex-workers-`);
      const server = createServer((socket) => this.#accept(socket)).on("error", reject);
      server.listen(`${dir}/socket`, () => resolve({ server, dir }));
    }).catch(() => undefined);
  }

  /** A connection is one of a request's streams. Its first line says which. */
  #accept(socket: Socket): void {
    let start = "";
    const readHeader = (text: string): void => {
      start += text;
      const [header, id, stream] = /^(\d+) (stdout|stderr)\n/.exec(start) ?? [];
      if (header === undefined) return;
      socket.off("data", readHeader);
      const request = this.#requests.get(Number(id));
      if (request) request.attach(stream as "stdout" | "stderr", socket, start.slice(header.length));
      else socket.destroy();
    };
    socket.setEncoding("utf8").on("data", readHeader);
    socket.on("error", () => {});
  }
}
