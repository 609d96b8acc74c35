import { parse, TomlError } from "smol-toml";
import { Failure, outcomeOf, type SourceFile, type Span } from "../support/failure.ts";
import { withoutLogins } from "../support/secret.ts";

export const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
const isText = (value: unknown): value is string => typeof value === "string";

/** A TOML table whose values are checked as they are read. A missing list is empty. */
export class Table {
  readonly #values: Readonly<Record<string, unknown>>;

  constructor(values: Readonly<Record<string, unknown>>) {
    this.#values = values;
  }

  keys(): string[] {
    return Object.keys(this.#values);
  }

  toJSON(): Readonly<Record<string, unknown>> {
    return this.#values;
  }

  with(more: Readonly<Record<string, unknown>>): Table {
    return new Table({ ...this.#values, ...more });
  }

  raw(key: string): unknown {
    return Object.hasOwn(this.#values, key) ? this.#values[key] : undefined;
  }

  #checked<T>(key: string, is: (value: unknown) => value is T, kind: string): T | undefined {
    const value = this.raw(key);
    if (value === undefined || is(value)) return value;
    throw lockFault(`\`${key}\` must be ${kind}`);
  }

  list<T>(key: string, is: (value: unknown) => value is T, kinds: string): T[] {
    return (
      this.#checked(key, (value): value is T[] => Array.isArray(value) && value.every(is), `a list of ${kinds}`) ?? []
    );
  }

  text(key: string): string | undefined {
    return this.#checked(key, isText, "a string");
  }

  /** The first of `keys` that it has. */
  required(...keys: string[]): string {
    const text = keys.map((key) => this.text(key)).find((each) => each !== undefined);
    if (text === undefined) throw lockFault(`\`${keys.join("` or `")}\` is missing`);
    return text;
  }

  texts(key: string): string[] {
    return this.list(key, isText, "strings");
  }

  table(key: string): Table | undefined {
    const values = this.#checked(key, isTable, "a table");
    return values && new Table(values);
  }

  tables(key: string): Table[] {
    return this.list(key, isTable, "tables").map((values) => new Table(values));
  }
}

export function parseToml(file: SourceFile): Table {
  try {
    return new Table(parse(file.text));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const before = file.text.split("\n", error.line - 1);
    const start = before.reduce((length, line) => length + line.length + 1, error.column - 1);
    const reason = error.message.split("\n")[0]?.replace(/^Invalid TOML document: /, "");
    const hint = /^(<{7}|={7}|>{7})/m.test(file.text)
      ? "finish the merge; if this is a lock, then write it again"
      : undefined;
    throw lockFault(`this is not valid TOML: ${reason}`, hint).at({ file, start, end: start + 1 });
  }
}

/** The parser keeps no places, so the `nth` table under `[[heading]]` is looked for in the text. */
function placeOf(file: SourceFile, heading: string, nth: number): Span | undefined {
  const match = [...file.text.matchAll(new RegExp(String.raw`^\[\[${heading}\]\]\s*(.*)`, "gm"))][nth];
  const end = match && match.index + match[0].length;
  return end ? { file, start: end - (match[1]?.length ?? 0), end } : undefined;
}

/** Maps what was read from each `[[heading]]`, and gives a fault the place of its table. */
export function mapPlaced<T, U>(file: SourceFile, heading: string, items: readonly T[], read: (item: T) => U): U[] {
  return items.map((item, nth) => {
    const outcome = outcomeOf(() => read(item));
    if (outcome instanceof Failure) throw outcome.at(placeOf(file, heading, nth));
    return outcome;
  });
}

const USUAL_HINT = "correct the file; if it is a lock, write it again with the tool that made it";

export const lockFault = (message: string, hint = USUAL_HINT): Failure =>
  new Failure("parse", withoutLogins(message), { hint });
