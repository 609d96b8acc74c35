// One client's command, as the server sees it.

import { setMaxListeners } from "node:events";
import type { Socket } from "node:net";
import { WAITING_MESSAGE } from "../engine/state/checkout-lock.ts";
import type { Program } from "../run/program.ts";
import type { Streams, WindowSize } from "../support/streams.ts";
import type { OnEnd, RunningProgram } from "../watch/managed-process.ts";
import { type Request, send, sendBytes, type ToServer } from "./protocol.ts";
import type { Turns } from "./turns.ts";

export class Client {
  readonly args: readonly string[];
  readonly streams: Streams;
  /** The program that the client is to run once the command has ended. */
  launch: Program | undefined;
  /** It is a `plz watch`, which never ends by itself. */
  isSubscriber = false;
  readonly #socket: Socket;
  readonly #request: Request;
  readonly #turns: Turns;
  readonly #interrupt = new AbortController();
  /** By id, what to do when a program that the client runs has ended. */
  readonly #programs = new Map<number, (exit?: Parameters<OnEnd>[0]) => void>();
  #window: WindowSize | undefined;
  #lastId = 0;
  #endTurn: (() => void) | undefined;

  constructor(socket: Socket, request: Request, turns: Turns) {
    this.args = request.args;
    this.#socket = socket;
    this.#request = request;
    this.#turns = turns;
    this.#window = request.window;
    this.streams = {
      write: (fd, data) => sendBytes(socket, fd, data),
      isTerminal: (fd) => request.terminals[fd],
      windowSize: () => this.#window,
    };
    setMaxListeners(0, this.signal);
    const hungUp = (): void => {
      this.#interrupt.abort("SIGHUP");
      for (const ended of this.#programs.values()) ended();
    };
    // `close` comes some turns after `end`, or alone after an error.
    socket.on("end", hungUp).on("close", hungUp);
  }

  /** Aborted by the client's Ctrl-C, or its death. */
  get signal(): AbortSignal {
    return this.#interrupt.signal;
  }

  receive(message: ToServer): void {
    if (message.type === "signal") this.#interrupt.abort(message.name);
    else if (message.type === "resized") this.#window = message.window;
    else if (message.type === "ended") {
      const { id, exit } = message;
      this.#programs.get(id)?.(
        exit && "error" in exit ? Object.assign(new Error(exit.error), { code: exit.error }) : exit,
      );
    }
  }

  hangUp(): void {
    this.#socket.destroy();
  }

  /** Runs `work` once no other client's command is running. Gives nothing if the client gives up before that. */
  async inTurn<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      await this.#takeTurn();
      return this.#endTurn && (await work());
    } finally {
      this.#endTurn?.();
    }
  }

  /** Lets other clients have their turns meanwhile. */
  async whileIdle<T>(wait: () => Promise<T>): Promise<T> {
    this.#endTurn?.();
    this.#endTurn = undefined;
    try {
      return await wait();
    } finally {
      await this.#takeTurn();
    }
  }

  start(program: Program, onEnd: OnEnd): RunningProgram {
    const id = ++this.#lastId;
    let isRunning = true;
    const ended = new Promise<void>((resolve) => {
      this.#programs.set(id, (exit) => {
        this.#programs.delete(id);
        if (exit && isRunning) onEnd(exit);
        isRunning = false;
        resolve();
      });
    });
    send(this.#socket, { type: "start", id, program });
    return {
      get running() {
        return isRunning;
      },
      stop: () => {
        if (isRunning) send(this.#socket, { type: "stop", id });
        isRunning = false;
        return this.#socket.destroyed ? Promise.resolve() : ended;
      },
    };
  }

  async #takeTurn(): Promise<void> {
    const onWait = (): void => this.streams.write(2, WAITING_MESSAGE);
    this.#endTurn = await this.#turns.take(this.#request, this.signal, onWait);
  }
}
