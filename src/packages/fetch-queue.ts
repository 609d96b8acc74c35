// Many actions of one build may want the same distribution at the same moment.

const MOST_AT_ONCE = 8;

const lastOfKey = new Map<string, Promise<unknown>>();
const waiting: (() => void)[] = [];
let running = 0;

async function withPlace<T>(work: () => Promise<T>): Promise<T> {
  if (running < MOST_AT_ONCE) running++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }
}

/** Runs `work` after all earlier work of the same key, whose result it then finds in the cache. A few keys run at once. */
export function queueFetch<T>(key: string, work: () => Promise<T>): Promise<T> {
  const start = (): Promise<T> => withPlace(work);
  const result = lastOfKey.get(key)?.then(start, start) ?? start();
  lastOfKey.set(key, result);
  return result;
}

/** As `Promise.all`, but a failure waits for the others, which still use the caller's scratch directory. */
export async function allFinished<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  for (const each of work) await each;
  return Promise.all(work);
}
