// Commands run one at a time, as they would in separate processes, which lock the checkout. So for its turn a command
// can have the process's folder, variables and umask, and no other code needs to know that it is in a server.
import { endCommand } from "../support/command-scope.ts";
import type { Request } from "./protocol.ts";

type Surroundings = Pick<Request, "cwd" | "env" | "umask">;

function enter({ cwd, env, umask }: Surroundings): void {
  for (const name of Object.keys(process.env)) if (env[name] === undefined) delete process.env[name];
  for (const [name, value] of Object.entries(env)) if (process.env[name] !== value) process.env[name] = value;
  process.umask(umask);
  process.chdir(cwd);
}

export class Turns {
  readonly #waiting = new Set<() => void>();
  #isTaken = false;

  /** Gives the function that ends the turn, or nothing if `signal` aborts first. */
  async take(surroundings: Surroundings, signal: AbortSignal, onWait: () => void): Promise<(() => void) | undefined> {
    if (signal.aborted) return undefined;
    if (this.#isTaken) {
      onWait();
      if (!(await this.#wait(signal))) return undefined;
    }
    this.#isTaken = true;
    try {
      enter(surroundings);
    } catch (error) {
      this.#end();
      throw error;
    }
    return () => this.#end();
  }

  #wait(signal: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const settle = (isOurs: boolean): void => {
        this.#waiting.delete(wake);
        signal.removeEventListener("abort", giveUp);
        resolve(isOurs);
      };
      const [wake, giveUp] = [(): void => settle(true), (): void => settle(false)];
      this.#waiting.add(wake);
      signal.addEventListener("abort", giveUp);
    });
  }

  #end(): void {
    endCommand();
    // An idle server must not keep a folder in use.
    process.chdir("/");
    const [next] = this.#waiting;
    this.#isTaken = next !== undefined;
    next?.();
  }
}
