// The life of a checkout's server: it takes the socket, serves its clients, and ends when it is of no more use.
import { closeSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer, type Server as Listener, type Socket } from "node:net";
import { metadataOf } from "../fs/metadata.ts";
import { stampOf } from "../fs/stamp.ts";
import { errorCode, unlessSystemError } from "../support/failure.ts";
import { IDENTITY_FILE } from "../support/installation.ts";
import { confinement, ownIdentity } from "./address.ts";
import { Client } from "./connection.ts";
import { IdleCollector } from "./idle-collector.ts";
import { frameReader, type Request, type Status, send, type ToServer } from "./protocol.ts";
import { connectTo } from "./socket.ts";
import { Turns } from "./turns.ts";

export interface ServerOptions {
  readonly root: string;
  /** Of the socket. */
  readonly path: string;
  readonly idleMs: number;
  readonly signal: AbortSignal;
  /** Gives the exit status, or nothing if the client is to run the command itself. Whatever it throws is a bug. */
  run(client: Client): Promise<number | undefined>;
  counts(): Pick<Status, "watchedFolders" | "polledPaths">;
}

const CHECK_MS = 1000;
/** After this long without a command, a client that it cannot serve makes it give way. */
const GIVE_WAY_MS = 60_000;
const O_CLOEXEC = 0o2000000;

/** A shell may have given our first client more than the three streams, such as a lock's descriptor or a pipe. */
function closeInheritedDescriptors(): void {
  for (const fd of (unlessSystemError(() => readdirSync("/proc/self/fdinfo")) ?? []).map(Number)) {
    const flags = unlessSystemError(
      () => /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, "utf8"))?.[1],
    );
    // Node opens all its own files with this flag.
    if (fd > 2 && flags !== undefined && !(Number.parseInt(flags, 8) & O_CLOEXEC)) closeSync(fd);
  }
}

const listen = (listener: Listener, path: string): Promise<unknown> =>
  new Promise((resolve) => listener.once("error", resolve).listen(path, () => resolve(undefined)));

/** False if another server has the socket. */
async function takeSocket(listener: Listener, path: string): Promise<boolean> {
  const error = await listen(listener, path);
  if (errorCode(error) !== "EADDRINUSE") return error === undefined;
  const rival = await connectTo(path);
  rival?.close();
  if (rival) return false;
  rmSync(path, { force: true });
  return (await listen(listener, path)) === undefined;
}

/** A folder's times change with its contents, so only its inode counts. */
const inodeOf = (path: string): unknown => unlessSystemError(() => metadataOf(path)?.ino);
const stampText = (path: string): string => String(unlessSystemError(() => stampOf(metadataOf(path))));

class Server {
  readonly #options: ServerOptions;
  readonly #listener = createServer((socket) => this.#accept(socket));
  readonly #turns = new Turns();
  readonly #running = new Map<Client, Promise<void>>();
  readonly #identity = ownIdentity();
  readonly #confinement = confinement();
  #socketStamp = "";
  #commands = 0;
  #lastUsedMs = Date.now();
  #isEnding = false;
  #end: (bug?: unknown) => void = () => {};

  constructor(options: ServerOptions) {
    this.#options = options;
  }

  async serve(): Promise<void> {
    const { root, path, idleMs, signal } = this.#options;
    if (!(await takeSocket(this.#listener, path))) return;
    this.#socketStamp = stampText(path);
    const basis = (): string => `${inodeOf(root)} ${stampText(IDENTITY_FILE)} ${stampText(path)}`;
    const firstBasis = basis();
    const ended = new Promise((resolve) => {
      this.#end = resolve;
    });
    const collector = new IdleCollector();
    const timer = setInterval(() => {
      if (basis() !== firstBasis || this.#idleForMs() > idleMs) this.#stop();
      else collector.collectIfDue(this.#idleForMs());
    }, CHECK_MS);
    signal.addEventListener("abort", () => this.#stop({ atOnce: true }));
    const bug = await ended;
    clearInterval(timer);
    if (bug !== undefined) throw bug;
  }

  #idleForMs(): number {
    return this.#running.size > 0 ? 0 : Date.now() - this.#lastUsedMs;
  }

  /** Commands that are running may finish. A client that is hung up on goes on by itself. */
  #stop({ atOnce = false, bug }: { atOnce?: boolean; bug?: unknown } = {}): void {
    // Closing removes the socket, which may be a newer server's by now.
    if (!this.#isEnding && stampText(this.#options.path) === this.#socketStamp) this.#listener.close();
    this.#isEnding = true;
    for (const client of this.#running.keys()) if (atOnce || client.isSubscriber) client.hangUp();
    Promise.allSettled(this.#running.values()).then(() => this.#end(bug));
  }

  #accept(socket: Socket): void {
    let client: Client | undefined;
    const receive = (message: ToServer): void => {
      if (message.type === "command") client ??= this.#begin(socket, message);
      else if (message.type === "stop") this.#stop();
      else if (message.type === "status") send(socket, { type: "status", status: this.#status() });
      else client?.receive(message);
    };
    const read = frameReader(receive);
    socket.on("error", () => {});
    socket.on("data", (piece: Buffer) => {
      try {
        read(piece);
      } catch (error) {
        if (!(error instanceof SyntaxError)) throw error;
        socket.destroy();
      }
    });
  }

  #begin(socket: Socket, request: Request): Client | undefined {
    const isConfinedAlike = request.confinement === this.#confinement;
    if (request.identity !== this.#identity || (!isConfinedAlike && this.#idleForMs() > GIVE_WAY_MS)) this.#stop();
    send(socket, { type: this.#isEnding ? "outdated" : isConfinedAlike ? "received" : "declined" });
    if (this.#isEnding || !isConfinedAlike) return undefined;
    const client = new Client(socket, request, this.#turns);
    const answer = (status: number | undefined): Promise<void> => {
      if (status !== undefined) this.#commands++;
      send(socket, status === undefined ? { type: "declined" } : { type: "exit", status, launch: client.launch });
      return new Promise((resolve) => (socket.destroyed ? resolve() : socket.on("close", resolve).end()));
    };
    // After a bug, nothing that the server keeps can be trusted.
    const done = this.#options.run(client).then(answer, (bug: unknown) => this.#stop({ atOnce: true, bug }));
    const forget = (): void => {
      this.#running.delete(client);
      this.#lastUsedMs = Date.now();
    };
    this.#running.set(client, done.finally(forget));
    return client;
  }

  #status(): Status {
    const [uptimeSeconds, memoryBytes] = [process.uptime(), process.memoryUsage.rss()];
    return { pid: process.pid, uptimeSeconds, commands: this.#commands, memoryBytes, ...this.#options.counts() };
  }
}

/** Returns when the server should end, or at once if the checkout has another. */
export function serve(options: ServerOptions): Promise<void> {
  closeInheritedDescriptors();
  process.chdir("/");
  return new Server(options).serve();
}
