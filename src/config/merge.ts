import { getOrAdd } from "../support/collections.ts";
import { Failure, type SourceFile, type Span } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { Config, type Setting, settingId } from "./config.ts";
import { type Assignment, parseConfigFile } from "./parse.ts";
import {
  canonicalSection,
  definitionOf,
  expectedForm,
  hasNoEffect,
  isOpenSection,
  keyNames,
  SECTION_NAMES,
} from "./schema.ts";

function unknownSection(section: string, span: Span): Failure {
  const hint = didYouMean(section, SECTION_NAMES);
  return new Failure("config", `there is no config section \`${section}\``, { span, hint });
}

function unknownKey({ section, key, keySpan }: Assignment): Failure | undefined {
  if (definitionOf(section, key) || isOpenSection(section) || hasNoEffect(section, key)) return undefined;
  const hint = didYouMean(key, keyNames(section));
  return new Failure("config", `the config section \`${section}\` has no key \`${key}\``, { span: keySpan, hint });
}

function parseOverride(override: string): Assignment {
  const file = { path: "-o", text: override };
  const [, section, subsection, key, value] = /^([^.:]+)\.(?:([^:]+)\.)?([^.:]+):(.*)$/s.exec(override) ?? [];
  if (section === undefined || key === undefined || value === undefined) {
    throw new Failure("usage", `the override \`${override}\` is not of the form SECTION.KEY:VALUE`, {
      hint: "write it like `-o build.timeout:60` or `-o plugin.python.testrunner:pytest`",
    });
  }
  const colon = override.length - value.length - 1;
  return {
    section,
    subsection,
    key,
    value,
    sectionSpan: { file, start: 0, end: section.length },
    keySpan: { file, start: colon - key.length, end: colon },
    valueSpan: { file, start: colon + 1, end: override.length },
  };
}

/** Lays files and overrides over each other, the later winning. */
export class ConfigMerger {
  /** Unknown names in files are only warnings, because a newer or older Please may know them. */
  readonly warnings: Failure[] = [];
  readonly #settings = new Map<string, Setting>();
  readonly #subsections = new Map<string, Set<string>>();

  addFile(file: SourceFile): void {
    const { headers, assignments } = parseConfigFile(file);
    for (const { section, subsection, span } of headers) {
      if (!canonicalSection(section)) this.warnings.push(unknownSection(section, span));
      this.#noteSubsection(section, subsection);
    }
    for (const assignment of assignments) {
      if (!canonicalSection(assignment.section)) continue;
      const unknown = unknownKey(assignment);
      if (unknown) this.warnings.push(unknown);
      else this.#store(assignment, this.#valuesAfter(assignment));
    }
  }

  addOverride(override: string): void {
    const assignment = parseOverride(override);
    const { section, subsection, key, value = "" } = assignment;
    if (!canonicalSection(section)) throw unknownSection(section, assignment.sectionSpan);
    const unknown = unknownKey(assignment);
    if (unknown) throw unknown;
    this.#noteSubsection(section, subsection);
    this.#store(assignment, definitionOf(section, key)?.type === "list" ? value.split(",") : [value]);
  }

  finish(): Config {
    return new Config(this.#settings, this.#subsections);
  }

  #valuesAfter({ section, subsection, key, value, keySpan }: Assignment): string[] {
    const type = definitionOf(section, key)?.type;
    if (value === undefined) {
      if (type === "boolean") return ["true"];
      if (type === "list" || type === undefined) return [];
      throw new Failure("config", `\`${key}\` needs a value`, { span: keySpan, hint: `write \`${key} = VALUE\`` });
    }
    const earlier = this.#settings.get(settingId(section, subsection, key));
    const adds = type === "list" || (type === undefined && earlier?.origin.file === keySpan.file);
    return adds ? [...(earlier?.values ?? []), value] : [value];
  }

  #store({ section, subsection, key, keySpan, valueSpan }: Assignment, values: string[]): void {
    const type = definitionOf(section, key)?.type ?? "text";
    const value = values.at(-1) ?? "";
    const wanted = expectedForm(type, value);
    if (wanted) {
      throw new Failure("config", `\`${key}\` cannot be \`${value}\``, { span: valueSpan, hint: `give it ${wanted}` });
    }
    this.#settings.set(settingId(section, subsection, key), { section, subsection, key, values, origin: keySpan });
  }

  #noteSubsection(section: string, subsection: string | undefined): void {
    if (subsection === undefined) return;
    getOrAdd(this.#subsections, section.toLowerCase(), () => new Set()).add(subsection);
  }
}
