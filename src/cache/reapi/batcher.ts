import { Semaphore } from "../../support/semaphore.ts";

const BATCHES_AT_ONCE = 4;

interface Waiter<In, Out> {
  readonly item: In;
  resolve(answer: Out): void;
  reject(error: unknown): void;
}

/** Gathers the small requests of all actions into few large ones. The slower the server, the fuller they get. */
export class Batcher<In, Out> {
  readonly #largestSize: number;
  readonly #send: (items: readonly In[]) => Promise<(item: In) => Out>;
  readonly #slots = new Semaphore(BATCHES_AT_ONCE);
  #open: { readonly waiters: Waiter<In, Out>[]; size: number } | undefined;

  /** `send` gives a function that picks each item's answer. */
  constructor(largestSize: number, send: (items: readonly In[]) => Promise<(item: In) => Out>) {
    this.#largestSize = largestSize;
    this.#send = send;
  }

  ask(item: In, size: number): Promise<Out> {
    const batch = this.#open && this.#open.size + size <= this.#largestSize ? this.#open : this.#begin();
    batch.size += size;
    return new Promise((resolve, reject) => batch.waiters.push({ item, resolve, reject }));
  }

  #begin(): { waiters: Waiter<In, Out>[]; size: number } {
    const batch = { waiters: [] as Waiter<In, Out>[], size: 0 };
    this.#open = batch;
    const send = async (): Promise<void> => {
      if (this.#open === batch) this.#open = undefined;
      const answerFor = await this.#send(batch.waiters.map(({ item }) => item));
      for (const { item, resolve } of batch.waiters) resolve(answerFor(item));
    };
    setImmediate(() => {
      this.#slots.run(send).catch((error) => {
        for (const { reject } of batch.waiters) reject(error);
      });
    });
    return batch;
  }
}
