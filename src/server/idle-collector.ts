// Gives back the memory that a large build has left. V8 would do so by itself only after minutes.

/** The next command of a script, or of a user who repeats one, comes sooner than this. */
const IDLE_MS = 2000;
/** A collection stops the server for a moment, so small commands are not followed by one. */
const LEAST_GROWTH = 1.08;

/** Only the inspector can ask for a collection that also shrinks the heap. */
async function collectAllGarbage(): Promise<void> {
  const session = new (await import("node:inspector/promises")).Session();
  session.connect();
  await session.post("HeapProfiler.collectGarbage");
  session.disconnect();
}

export class IdleCollector {
  #bytesAtRest = 128e6;

  async collectIfDue(idleMs: number): Promise<void> {
    const hasGrown = process.memoryUsage.rss() > this.#bytesAtRest * LEAST_GROWTH;
    if (idleMs < IDLE_MS || !hasGrown || !process.features.inspector) return;
    this.#bytesAtRest = Infinity;
    await collectAllGarbage();
    // Pages go back to the system on another thread.
    setTimeout(() => {
      this.#bytesAtRest = process.memoryUsage.rss();
    }, IDLE_MS).unref();
  }
}
