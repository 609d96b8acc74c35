import { emptyDirectory, removeChildren } from "../../fs/read-write.ts";
import { STATE_DIR } from "../state/state.ts";

/**
 * Empty directories for work that nobody will look into: built-in tools and cache hits. They are used over and over,
 * because making and removing a directory costs more than most such work does.
 */
export class Scratch {
  readonly #dir: string;
  readonly #free: string[] = [];
  #made = 0;

  constructor(root: string) {
    this.#dir = `${root}/${STATE_DIR}/scratch`;
  }

  /** Absolute. */
  acquire(): string {
    const free = this.#free.pop();
    if (free !== undefined) return free;
    const dir = `${this.#dir}/${this.#made++}`;
    try {
      removeChildren(dir);
    } catch {
      emptyDirectory(dir);
    }
    return dir;
  }

  /** Call this only once nothing can write to the directory any more. */
  release(dir: string): void {
    removeChildren(dir);
    this.#free.push(dir);
  }
}
