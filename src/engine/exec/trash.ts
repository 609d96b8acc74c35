// Removes the directories that commands ran in. That can take longer than a short command does, so it is done in
// batches by another process, while this one goes on to the next actions.
import { renameSync } from "node:fs";
import { removeTree, withParents } from "../../fs/read-write.ts";
import { unlessSystemError } from "../../support/failure.ts";
import { STATE_DIR } from "../state/state.ts";

const BATCH = 32;
/** A larger directory goes at once, so that the disk does not fill with them. */
const LARGEST_BYTES = 4 << 20;

export class Trash {
  readonly #dir: string;
  readonly #removals: Promise<unknown>[] = [];
  #count = 0;

  constructor(root: string) {
    this.#dir = `${root}/${STATE_DIR}/trash`;
  }

  /** `dir` is gone from its place when this returns. */
  add(dir: string, bytes: number): void {
    const batch = `${this.#dir}/${Math.floor(this.#count / BATCH)}`;
    const to = `${batch}/${this.#count}`;
    const isMoved =
      bytes <= LARGEST_BYTES && unlessSystemError(() => withParents(to, () => renameSync(dir, to) ?? true));
    if (!isMoved) removeTree(dir);
    if (++this.#count % BATCH === 0) this.#removals.push(this.#remove(batch));
  }

  /** It also removes what `rm` could not, and what a killed build left. */
  async empty(): Promise<void> {
    await Promise.all(this.#removals);
    if (this.#count > 0) unlessSystemError(() => removeTree(this.#dir));
  }

  async #remove(batch: string): Promise<unknown> {
    const { runCommand } = await import("./spawner.ts");
    const { signal } = new AbortController();
    return runCommand({ argv: ["/bin/rm", "-rf", batch], dir: "/", env: {}, signal, print() {} }).catch(() => {});
  }
}
