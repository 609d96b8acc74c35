// pip's requirements files. Lines are kept as text, since they may be paths and URLs as well as requirements.

import { dirname, isAbsolute, join, resolve } from "node:path";
import { readFileIfPresent } from "../fs/read-write.ts";
import { atSpan, Failure, type SourceFile, type Span } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { shellSplit } from "../support/shell-words.ts";
import { decodeSource } from "../support/text.ts";

export interface RequirementLine {
  /** Without its options. For `-e PLACE`, the place. */
  readonly text: string;
  /** Each as `sha256:HEX`. */
  readonly hashes: readonly string[];
  readonly span?: Span;
}

interface RequirementsFile {
  readonly requirements: RequirementLine[];
  readonly constraints: RequirementLine[];
  /** pip's flags, as `--long-name` or `--long-name=value`. */
  readonly flags: string[];
}

export type RequirementPaths = { readonly requirements: readonly string[]; readonly constraints?: readonly string[] };

export type ReadFile = (path: string) => Buffer | undefined;

interface ReadOptions {
  /** Fills in `${NAME}`. */
  readonly env: Environment;
  readonly read?: ReadFile;
}

const LONG_NAMES: Readonly<Record<string, string>> = {
  "-r": "--requirement",
  "-c": "--constraint",
  "-e": "--editable",
  "-i": "--index-url",
  "-f": "--find-links",
};
const WITH_VALUE =
  /^--(requirement|constraint|editable|(extra-)?index-url|find-links|trusted-host|(no|only)-binary|hash)$/;
const SWITCH = /^--(no-index|pre|prefer-binary|require-hashes)$/;

/** Joins continued lines and drops comments. */
function logicalLines(file: SourceFile): { text: string; span: Span }[] {
  return [...file.text.matchAll(/[ \t]*#.*|(?:.*\\\n)*.+/g)].flatMap(({ 0: line, index }) => {
    const text = line
      .replaceAll("\\\n", "")
      .replace(/(^|\s)#.*/, "")
      .trim();
    const start = index + line.search(/\S|$/);
    return text ? [{ text, span: { file, start, end: start + text.length } }] : [];
  });
}

function readOptions(text: string): [name: string, value: string][] {
  const words = shellSplit(text);
  const options: [string, string][] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, written = word, attached] = /^(--[^=]+|-\w)=?(.+)?$/s.exec(word) ?? [];
    const name = LONG_NAMES[written] ?? written;
    const value = SWITCH.test(name) ? "" : (attached ?? words.shift());
    if (!SWITCH.test(name) && !WITH_VALUE.test(name)) {
      throw new Failure("parse", `\`${written}\` is not an option that a requirements file can have here`, {
        hint: "write one requirement on each line, and remove this option",
      });
    }
    if (value === undefined)
      throw new Failure("parse", `\`${written}\` needs a value`, {
        hint: "write the value after it, on the same line",
      });
    options.push([name, value]);
  }
  return options;
}

/** Reads the files, and those that they name with `-r` and `-c`. */
export function readRequirementsFiles(paths: RequirementPaths, options: ReadOptions): RequirementsFile {
  const found: RequirementsFile = { requirements: [], constraints: [], flags: [] };
  const seen = new Set<string>();

  function readFile(path: string, into: RequirementLine[]): void {
    const key = JSON.stringify([resolve(path), into === found.constraints]);
    if (seen.has(key)) return;
    seen.add(key);
    const bytes = (options.read ?? readFileIfPresent)(path);
    if (!bytes) {
      throw new Failure("usage", `there is no requirements file \`${path}\``, {
        hint: path.includes("://") ? "download it first" : "check the path",
      });
    }
    for (const { text, span } of logicalLines(decodeSource(path, bytes))) {
      const filled = text.replace(/\$\{([A-Z0-9_]+)\}/g, (whole, name) => options.env[name] ?? whole);
      atSpan(span, () => readLine(filled, span, into));
    }
  }

  function readLine(line: string, span: Span, into: RequirementLine[]): void {
    const optionsAt = line.search(/(^|\s)-[-a-z]|$/);
    const beside = (path: string): string =>
      isAbsolute(path) || /^\w+:/.test(path) ? path : join(dirname(span.file.path), path);
    const hashes: string[] = [];
    let text = line.slice(0, optionsAt).trim();
    for (const [name, value] of readOptions(line.slice(optionsAt))) {
      if (name === "--hash") hashes.push(value.toLowerCase());
      else if (name === "--editable") text = value;
      else if (name === "--requirement") readFile(beside(value), into);
      else if (name === "--constraint") readFile(beside(value), found.constraints);
      else if (name === "--find-links") found.flags.push(`${name}=${beside(value)}`);
      else if (name !== "--require-hashes") found.flags.push(value ? `${name}=${value}` : name);
    }
    if (text) into.push({ text, hashes, span });
  }

  for (const path of paths.requirements) readFile(path, found.requirements);
  for (const path of paths.constraints ?? []) readFile(path, found.constraints);
  return found;
}
