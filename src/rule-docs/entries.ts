// Reads the signatures and docstrings behind `plz help RULE`, `plz query rules` and docs/rules.md.

import { type Callable, parse } from "../lang/index.ts";
import type { Parameter } from "../lang/signature.ts";
import type { SourceFile } from "../support/failure.ts";

interface ArgumentEntry extends Pick<Parameter, "name" | "types" | "aliases" | "defaultText"> {
  /** From the docstring's `Args:`, on one line. */
  readonly comment: string;
}

export interface ManualEntry {
  readonly name: string;
  readonly docstring: string;
  /** The docstring without its indentation and its `Args:`. */
  readonly description: string;
  readonly args: readonly ArgumentEntry[];
  /** `*args` and `**kwargs`, for the natives that take them. */
  readonly rest: readonly string[];
}

const indentOf = (line: string): number => line.length - line.trimStart().length;

function dedented(docstring: string): string[] {
  const [first = "", ...others] = docstring.trimEnd().split("\n");
  const margin = Math.min(...others.filter((line) => line.trim()).map(indentOf));
  return [first.trim(), ...others.map((line) => line.slice(margin).trimEnd())];
}

/** Each argument in `Args:` is `name (type): text` or `name: text`, and may go on in lines indented further. */
function readDocstring(docstring: string): { description: string; comments: Map<string, string> } {
  const prose: string[] = [];
  const comments = new Map<string, string>();
  let inArgs = false;
  let current: { name: string; indent: number } | undefined;
  for (const line of dedented(docstring)) {
    const heading = line.trim() === "Args:";
    inArgs = heading || (inArgs && (line === "" || indentOf(line) > 0));
    if (!inArgs) prose.push(line);
    if (!inArgs || heading || line === "") continue;
    const [, name, text = ""] = /^\s*(\w+)\s*(?:\([^)]*\))?:\s*(.*)/.exec(line) ?? [];
    if (name && indentOf(line) <= (current?.indent ?? Infinity)) {
      current = { name, indent: indentOf(line) };
      comments.set(name, text);
    } else if (current) comments.set(current.name, `${comments.get(current.name)} ${line.trim()}`.trim());
  }
  return { description: prose.join("\n").trim(), comments };
}

function entry(name: string, doc: string, parameters: readonly Omit<ArgumentEntry, "comment">[]): ManualEntry {
  const { description, comments } = readDocstring(doc);
  const args = parameters
    .filter((parameter) => !parameter.name.startsWith("_"))
    .map((parameter) => ({ ...parameter, comment: comments.get(parameter.name) ?? "" }));
  return { name, docstring: doc.trim(), description, args, rest: [] };
}

export function entryOfNative({ name, doc, signature: { parameters, options } }: Callable): ManualEntry {
  const rest = [...(options.restArguments ? ["*args"] : []), ...(options.restKeywords ? ["**kwargs"] : [])];
  return { ...entry(name, doc ?? "", parameters), rest };
}

/** A file's public functions. It is only parsed, so this needs no repository and builds nothing. */
export function entriesOfFile(file: SourceFile): ManualEntry[] {
  return parse(file).flatMap((statement) => {
    if (statement.kind !== "assign" || statement.value.kind !== "function") return [];
    const { name, doc = "", parameters } = statement.value;
    if (name !== statement.target || name.startsWith("_")) return [];
    const written = parameters.map((parameter) => ({
      ...parameter,
      defaultText:
        parameter.default && file.text.slice(parameter.default.start, parameter.default.end).replace(/\s*\n\s*/g, " "),
    }));
    return [entry(name, doc, written)];
  });
}

/** `name(a, b=1)`. */
export function synopsis({ name, args, rest }: ManualEntry): string {
  const parts = args.map(({ name, defaultText }) => (defaultText === undefined ? name : `${name}=${defaultText}`));
  return `${name}(${[...parts, ...rest].join(", ")})`;
}

/** In the form of Please's `query rules`, which editors read. */
export function entriesAsJson(entries: readonly ManualEntry[]): unknown {
  const functions = entries.map(({ name, args, description, docstring }) => {
    const described = args.map(({ name, comment, types, defaultText }) => ({
      comment: comment || undefined,
      name,
      required: defaultText === undefined || undefined,
      types: types.length > 0 ? types : null,
    }));
    return [name, { args: described, comment: description || undefined, docstring: docstring || undefined }];
  });
  return { functions: Object.fromEntries(functions) };
}
