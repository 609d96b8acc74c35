// Each reader gives `undefined` for text that is not of its type.

export function readBoolean(text: string): boolean | undefined {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : undefined;
}

export function readInteger(text: string): number | undefined {
  return /^[-+]?\d{1,15}$/.test(text) ? Number(text) : undefined;
}

const MILLISECONDS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1e3,
  m: 6e4,
  h: 36e5,
};
const DURATION_PART = /(\d+(?:\.\d+)?)(ns|us|µs|ms|s|m|h)/y;

/** Bare seconds, or parts such as `1m30s`. The result is in milliseconds. */
export function readDuration(text: string): number | undefined {
  if (/^\d+$/.test(text)) return Number(text) * 1000;
  let total = 0;
  DURATION_PART.lastIndex = 0;
  do {
    const [, amount, unit = ""] = DURATION_PART.exec(text) ?? [];
    if (amount === undefined) return undefined;
    total += Number(amount) * (MILLISECONDS[unit] ?? 0);
  } while (DURATION_PART.lastIndex < text.length);
  return total;
}

/** `500`, `10G`, `10 GB` (powers of 1,000) or `10GiB` (powers of 1,024). */
export function readByteSize(text: string): number | undefined {
  const [, amount, prefix, binary] = /^(\d+(?:\.\d+)?) *(?:([kmgt])(i)?)?b?$/i.exec(text) ?? [];
  if (amount === undefined) return undefined;
  const power = prefix ? "kmgt".indexOf(prefix.toLowerCase()) + 1 : 0;
  return Math.floor(Number(amount) * (binary ? 1024 : 1000) ** power);
}
