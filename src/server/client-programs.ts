// The programs of `plz watch --run` need the client's terminal, so the client starts and stops them for the server.

import { errorCode } from "../support/failure.ts";
import { ManagedProcess } from "../watch/managed-process.ts";
import { send, type ToClient } from "./protocol.ts";
import type { Connection } from "./socket.ts";

export class RemotePrograms {
  readonly #socket: Connection;
  readonly #running = new Map<number, ManagedProcess>();

  constructor(socket: Connection) {
    this.#socket = socket;
  }

  obey(message: Extract<ToClient, { id: number }>): void {
    const { id } = message;
    if (message.type === "stop") {
      this.#stop(id).then(() => send(this.#socket, { type: "ended", id }));
      return;
    }
    const child = new ManagedProcess(message.program, (exit) => {
      this.#running.delete(id);
      send(this.#socket, {
        type: "ended",
        id,
        exit: exit instanceof Error ? { error: errorCode(exit) ?? exit.message } : exit,
      });
    });
    this.#running.set(id, child);
  }

  stopAll(): Promise<unknown> {
    return Promise.all([...this.#running.keys()].map((id) => this.#stop(id)));
  }

  async #stop(id: number): Promise<void> {
    await this.#running.get(id)?.stop();
    this.#running.delete(id);
  }
}
