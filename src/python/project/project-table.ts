import { isTable } from "../toml.ts";

export type Values = Readonly<Record<string, unknown>>;

/** A table whose keys are dotted paths. A value of the wrong type counts as missing: the build back end judges those. */
export class ProjectTable {
  readonly #values: Values;

  constructor(values: unknown) {
    this.#values = isTable(values) ? values : {};
  }

  #at(path: string): unknown {
    let value: unknown = this.#values;
    for (const key of path.split(".")) value = isTable(value) && Object.hasOwn(value, key) ? value[key] : undefined;
    return value;
  }

  has(path: string): boolean {
    return this.#at(path) !== undefined;
  }

  /** A lone value is a list of one. */
  items(path: string): unknown[] {
    return [this.#at(path) ?? []].flat();
  }

  texts(path: string): string[] {
    return this.items(path).filter((item) => typeof item === "string");
  }

  text(path: string): string | undefined {
    return this.texts(path)[0];
  }

  entries(path: string): [string, unknown][] {
    const table = this.#at(path);
    return isTable(table) ? Object.entries(table) : [];
  }
}
