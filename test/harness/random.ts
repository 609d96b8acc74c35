/** A small generator that gives the same numbers for the same seed on every machine. */
export function seeded(seed: number) {
  let state = (Math.imul(seed, 0x9e3779b1) + 1) >>> 0 || 1;
  const below = (limit: number) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * limit);
  };
  return {
    below,
    chance: (probability: number) => below(1e6) < probability * 1e6,
    pick: <T>(items: readonly T[]) => items[below(items.length)] as T,
    bytes: (count: number) => Buffer.from(Array.from({ length: count }, () => below(256))),
  };
}
