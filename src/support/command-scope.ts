// A server runs many commands in one process, so a module's cache must say how long it holds.

const caches = new Map<{ readonly size: number; clear(): void }, number>();

/** The cache is emptied when a command ends. One whose entries stay true may `keep` some, to bound its memory. */
export function forOneCommand<C extends Map<unknown, unknown> | Set<unknown>>(cache: C, { keep = 0 } = {}): C {
  caches.set(cache, keep);
  return cache;
}

export function endCommand(): void {
  for (const [cache, keep] of caches) if (cache.size > keep) cache.clear();
}
