// Values as text: `str()`, `%` and `.format`.
import { checkStringLength, WalkBudget } from "./limits.ts";
import { Dict, describe, fault, HostValue, type Value } from "./values.ts";

export function joinTexts(texts: readonly string[], separator: string): string {
  checkStringLength(texts.reduce((length, text) => length + text.length + separator.length, 0));
  return texts.join(separator);
}

/** As `str(value)`. Lists and dicts print as they do in Please, since the text can end up in commands. */
export function toText(value: Value, walk?: WalkBudget, depth = 0): string {
  if (typeof value === "string") return value;
  if (typeof value === "number") return String(value);
  if (typeof value === "boolean") return value ? "True" : "False";
  if (value === null) return "None";
  if (value instanceof HostValue) return `<${value.typeName}>`;
  if (!(Array.isArray(value) || value instanceof Dict)) return `<function ${value.name}>`;
  const inner = walk ?? new WalkBudget();
  inner.enter(depth, Array.isArray(value) ? value.length : value.size);
  const show = (item: Value) => inner.count(toText(item, inner, depth + 1));
  if (Array.isArray(value)) return `[${value.map(show).join(" ")}]`;
  const entries = value.sortedEntries().map(([key, item]) => `"${inner.count(key)}": ${show(item)}`);
  return `{${entries.join(", ")}}`;
}

/** JavaScript counts UTF-16 units, the language counts code points; most strings need no conversion. */
export function characters(text: string): string | string[] {
  return /[\uD800-\uDBFF]/.test(text) ? [...text] : text;
}

export function padding(text: string, width: number, fill = " "): string {
  checkStringLength(width);
  return fill.repeat(Math.max(0, width - characters(text).length));
}

const VERB = /%([-+0 #]*)(\d*)(?:\.(\d+))?(?:\[(\d+)\])?(.?)/gs;
const BASES: Readonly<Record<string, number>> = { d: 10, x: 16, X: 16, o: 8, b: 2 };

function convert(verb: string, value: Value, flags: string, precision: string | undefined): string | undefined {
  if (verb === "s" || verb === "v") {
    return precision ? [...toText(value)].slice(0, Number(precision)).join("") : toText(value);
  }
  if (verb === "q") return JSON.stringify(toText(value));
  if (verb === "t") return typeof value === "boolean" ? String(value) : undefined;
  const base = BASES[verb];
  if (base === undefined || typeof value !== "number") return undefined;
  const digits = Math.abs(value).toString(base);
  const sign = value < 0 ? "-" : flags.includes("+") ? "+" : "";
  return sign + padding(digits, Number(precision ?? 0), "0") + (verb === "X" ? digits.toUpperCase() : digits);
}

/**
 * As `format % values`, with Go's verbs. A verb that cannot be filled stays as it is and a surplus value is dropped.
 * Both are reported to `onMismatch`.
 */
export function percentFormat(format: string, values: readonly Value[], onMismatch?: (why: string) => void): string {
  let next = 0;
  let reordered = false;
  let length = 0;
  const fill = (all: string, flags: string, width: string, precision?: string, place?: string, verb = "") => {
    if (verb === "%") return "%";
    if (place) [next, reordered] = [Number(place) - 1, true];
    const value = values[next++];
    const text = value === undefined ? undefined : convert(verb, value, flags, precision);
    if (text === undefined) {
      onMismatch?.(
        value === undefined ? `no value is left for \`${all}\`` : `\`${all}\` cannot show ${describe(value)}`,
      );
      return all;
    }
    length += Math.max(text.length, Number(width));
    checkStringLength(length);
    if (!width) return text;
    if (flags.includes("-")) return text + padding(text, Number(width));
    if (!flags.includes("0")) return padding(text, Number(width)) + text;
    return text.replace(/^[-+]?/, (sign) => sign + padding(text, Number(width), "0"));
  };
  const result = format.replace(VERB, fill);
  if (!reordered && next < values.length) onMismatch?.(`the format uses ${next} of its ${values.length} values`);
  return result;
}

const FIELD = /\$\{\{([^{}]*)\}\}|(\$?)\{([^}]*)\}/g;

/** As `format.format(...)`. What it does not know stays, so shell and awk text passes through. */
export function braceFormat(format: string, positional: readonly Value[], named: Dict): string {
  let next = 0;
  let length = 0;
  return format.replace(FIELD, (all, escaped: string | undefined, dollar: string, name: string) => {
    if (escaped !== undefined) return `\${${escaped}}`;
    const value = name === "" ? positional[next++] : dollar ? undefined : named.get(name);
    if (value === undefined) {
      if (name !== "") return all;
      throw fault(`no value is left for \`{}\` number ${next}`, "pass one positional argument for each `{}`");
    }
    const text = toText(value);
    length += text.length;
    checkStringLength(length);
    return dollar + text;
  });
}
