import { KeyedMutex, Semaphore } from "../support/semaphore.ts";

const distributions = new KeyedMutex();
const fetches = new Semaphore(8);

/** Many actions may want one distribution at once. Each waits for the one before, and finds its result in the cache. */
export const queueFetch = <T>(name: string, work: () => Promise<T>): Promise<T> =>
  distributions.run(name, () => fetches.run(work));
