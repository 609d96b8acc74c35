// Has a checkout's server run a command, and relays its output and our signals. It is part of the small entry program.

import type { Program } from "../run/program.ts";
import { PLZ_SCRIPT } from "../support/installation.ts";
import type { Streams } from "../support/streams.ts";
import { confinement, ownIdentity } from "./address.ts";
import type { RemotePrograms } from "./client-programs.ts";
import { frameReader, type Request, send, type ToClient } from "./protocol.ts";
import { type Connection, connectTo } from "./socket.ts";

export type ClientStreams = Streams & { onResize(listener: () => void): void };

/** `declined` and `lost` leave the command to the client. */
export type Answer = { readonly status: number; readonly launch?: Program | undefined } | "declined" | "lost";

/** A server that is silent for this long, before it has begun, is taken to be stuck. */
const PATIENCE_MS = 5000;
const RETRY_MS = 2;

/** The server holds none of our streams, and is in a session of its own, which no terminal signals. */
async function startServer(root: string, path: string): Promise<Connection | undefined> {
  const [{ spawn }, { setTimeout: sleep }] = [await import("node:child_process"), await import("node:timers/promises")];
  const child = spawn(process.execPath, [PLZ_SCRIPT, "server", "serve"], {
    cwd: root,
    detached: true,
    stdio: "ignore",
  });
  let hasEnded = false;
  const ended = (): void => {
    hasEnded = true;
  };
  child.on("error", ended).on("exit", ended).unref();
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(RETRY_MS)) {
    // A server ends at once if another client's has won the socket.
    const isLastTry = hasEnded || Date.now() > deadline;
    const socket = await connectTo(path);
    if (socket || isLastTry) return socket;
  }
}

function requestFor(args: readonly string[], streams: Streams): Request {
  const umask = process.umask(0);
  process.umask(umask);
  return {
    type: "command",
    identity: ownIdentity(),
    confinement: confinement(),
    args,
    cwd: process.cwd(),
    env: process.env,
    umask,
    terminals: { 1: streams.isTerminal(1), 2: streams.isTerminal(2) },
    window: streams.windowSize(),
  };
}

function converse(
  socket: Connection,
  request: Request,
  streams: ClientStreams,
  signal: AbortSignal,
): Promise<Answer | "outdated"> {
  let programs: Promise<RemotePrograms> | undefined;
  const interrupt = (): void => send(socket, { type: "signal", name: signal.reason });
  const resize = (): void => send(socket, { type: "resized", window: streams.windowSize() });
  return new Promise<Answer | "outdated">((resolve) => {
    const timer = setTimeout(() => resolve("lost"), PATIENCE_MS);
    const receive = (message: ToClient): void => {
      clearTimeout(timer);
      if (message.type === "exit") resolve(message);
      else if (message.type === "declined" || message.type === "outdated") resolve(message.type);
      else if (message.type === "start" || message.type === "stop") {
        programs ??= import("./client-programs.ts").then(({ RemotePrograms }) => new RemotePrograms(socket));
        programs.then((each) => each.obey(message));
      }
    };
    socket.read(frameReader(receive, streams.write), () => resolve("lost"));
    send(socket, request);
    signal.addEventListener("abort", interrupt);
    if (signal.aborted) interrupt();
    if (request.window) streams.onResize(resize);
  }).finally(async () => {
    socket.close();
    await (await programs)?.stopAll();
  });
}

/** `path` is the server's socket. `signal` is the user's interrupt, whose reason is the signal's name. */
export async function runOnServer(
  root: string,
  path: string,
  args: readonly string[],
  streams: ClientStreams,
  signal: AbortSignal,
): Promise<Answer> {
  const request = requestFor(args, streams);
  for (const _ of [1, 2]) {
    const socket = (await connectTo(path)) ?? (await startServer(root, path));
    const answer = socket ? await converse(socket, request, streams, signal) : "lost";
    if (answer !== "outdated") return answer;
  }
  return "declined";
}
