import type { Span } from "../support/failure.ts";
import type { Assignment } from "./parse.ts";
import { definitionOf, type OPEN_SECTIONS, type SettingName } from "./schema.ts";
import { readBoolean, readByteSize, readDuration, readInteger } from "./values.ts";

export interface Setting extends Pick<Assignment, "section" | "subsection" | "key"> {
  /** One for a scalar. In an open section, every repeat of the key in the last file that set it. */
  readonly values: readonly string[];
  /** Where it was last set; an override's span lies in a one-line file named `-o`. */
  readonly origin: Span;
}

export const settingId = (section: string, subsection: string | undefined, key: string): string =>
  JSON.stringify([section.toLowerCase(), subsection ?? "", key.toLowerCase()]);

/** The merged settings. Values were checked against their types when they were read. */
export class Config {
  readonly #byId: ReadonlyMap<string, Setting>;
  readonly #subsectionsBySection: ReadonlyMap<string, ReadonlySet<string>>;

  constructor(byId: ReadonlyMap<string, Setting>, subsections: ReadonlyMap<string, ReadonlySet<string>>) {
    this.#byId = byId;
    this.#subsectionsBySection = subsections;
  }

  /** What the user set, if anything. */
  setting(name: SettingName, subsection?: string): Setting | undefined {
    const [section = "", key = ""] = name.split(".");
    return this.#byId.get(settingId(section, subsection, key));
  }

  /** The values of a setting of any type, as text, or else its defaults. */
  values(name: SettingName, subsection?: string): readonly string[] {
    const values = this.setting(name, subsection)?.values;
    if (values?.length) return values;
    const [section = "", key = ""] = name.split(".");
    return definitionOf(section, key)?.defaults ?? [];
  }

  list(name: SettingName<"list">, subsection?: string): readonly string[] {
    return this.values(name, subsection);
  }

  /** Empty when unset. */
  text(name: SettingName<"text">, subsection?: string): string {
    return this.#last(name, subsection);
  }

  boolean(name: SettingName<"boolean">, subsection?: string): boolean {
    return readBoolean(this.#last(name, subsection)) ?? false;
  }

  /** Zero when unset. */
  integer(name: SettingName<"integer">, subsection?: string): number {
    return readInteger(this.#last(name, subsection)) ?? 0;
  }

  milliseconds(name: SettingName<"duration">, subsection?: string): number {
    return readDuration(this.#last(name, subsection)) ?? 0;
  }

  bytes(name: SettingName<"bytes">, subsection?: string): number {
    return readByteSize(this.#last(name, subsection)) ?? 0;
  }

  /** The names in headers such as `[Plugin "python"]`, in the order first seen. */
  subsections(section: "Plugin" | "PluginConfig" | "Alias" | "Size"): readonly string[] {
    return [...(this.#subsectionsBySection.get(section.toLowerCase()) ?? [])];
  }

  /** All that is set in a section with free keys. */
  entries(section: (typeof OPEN_SECTIONS)[number], subsection?: string): Setting[] {
    const wanted = section.toLowerCase();
    return this.allSettings().filter((s) => s.section.toLowerCase() === wanted && s.subsection === subsection);
  }

  /** All that the user set, in the order first seen. */
  allSettings(): Setting[] {
    return [...this.#byId.values()];
  }

  #last(name: SettingName, subsection: string | undefined): string {
    return this.values(name, subsection).at(-1) ?? "";
  }
}
