import { posix } from "node:path";
import { fileInput, inputGroups, NO_ENTRIES, NO_ITEMS, outputGroups, type Part, unique } from "../../graph/groups.ts";
import {
  Label,
  looksLikeLabel,
  type PackageId,
  parseAnnotatedLabel,
  parseLabel,
  ROOT_PACKAGE,
} from "../../graph/label.ts";
import type { Command, Groups, Input } from "../../graph/target.ts";
import { Dict, describe, fault, type Value } from "../../lang/index.ts";
import { Failure } from "../../support/failure.ts";
import type { BuildThread } from "../evaluation.ts";
import type { LoadedPackage } from "../loaded-package.ts";

const UNTIDY_PATH = /(^|\/)\.{0,2}(\/|$)/;

/** A path inside a package or an output directory, in its shortest form. */
function relativePath(path: string, what: string, hint: string): string {
  if (!UNTIDY_PATH.test(path) && !path.includes("\0")) return path;
  if (path === "") throw fault(`the name of ${what} cannot be empty`, "remove the empty string");
  const normalised = posix.normalize(path).replace(/(?<=.)\/$/, "");
  if (/^\/|^\.\.(\/|$)|\0/.test(normalised))
    throw fault(`\`${path}\` cannot be ${what}: it is outside the package`, hint);
  return normalised;
}

export function outputName(out: string): string {
  const hint = "name a file or directory relative to the package, without `..`";
  const name = relativePath(out, "an output", hint);
  if (name === ".") throw fault("`.` cannot be an output", hint);
  return name;
}

/** Macros write `dep if wanted else ""`. */
const withoutBlanks = (value: Value): Value =>
  Array.isArray(value) && value.includes("") ? value.filter((item) => item !== "") : value;

/** Turns the arguments of a rule into the fields of a target. A failure points at the argument that caused it. */
export class ArgumentReader {
  readonly #thread: BuildThread;
  readonly #pkg: LoadedPackage;

  constructor(thread: BuildThread, pkg: LoadedPackage) {
    this.#thread = thread;
    this.#pkg = pkg;
  }

  /** Reads each string of a list; None stands for nothing. */
  each<T>(argument: string, value: Value, read: (text: string) => T): readonly T[] {
    if (value === null || (Array.isArray(value) && value.length === 0)) return NO_ITEMS;
    const items: T[] = [];
    for (const item of Array.isArray(value) ? value : [value]) {
      try {
        if (typeof item === "string") items.push(read(item));
        else if (item !== null) {
          const hint = Array.isArray(item) ? "join lists with `+`, instead of putting one inside another" : undefined;
          throw fault(`\`${argument}\` must hold strings, not ${describe(item)}`, hint);
        }
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        const origin = this.#thread.callStack();
        throw error.at(typeof item === "string" ? origin.literal(item, argument) : origin.argument(argument));
      }
    }
    return items;
  }

  texts(argument: string, value: Value): readonly string[] {
    return unique(this.each(argument, withoutBlanks(value), (text) => text));
  }

  parts<T>(argument: string, value: Value, read: (text: string) => T): Part<T>[] {
    if (value instanceof Dict) return [...value].map(([name, group]) => [name, this.each(argument, group, read)]);
    return value === null ? [] : [[undefined, this.each(argument, value, read)]];
  }

  labels(argument: string, value: Value): readonly Label[] {
    return unique(this.each(argument, withoutBlanks(value), (text) => this.dependency(text)));
  }

  visibility(value: Value): readonly Label[] {
    return this.each("visibility", withoutBlanks(value), (text) => {
      if (text === "PUBLIC" || text === "//visibility:public") return Label.of(ROOT_PACKAGE, "...");
      if (text.toUpperCase() === "PUBLIC") throw fault(`\`${text}\` is not a visibility`, "did you mean `PUBLIC`?");
      return parseLabel(text, this.#pkg);
    });
  }

  sourceParts(argument: string, value: Value): Part<Input>[] {
    return this.parts(argument, value, (text) => this.#source(text, argument !== "srcs"));
  }

  tools(argument: string, value: Value): Groups<Input> {
    return inputGroups(this.parts(argument, value, (text) => this.#tool(text)));
  }

  outputs(argument: string, value: Value): Groups<string> {
    return outputGroups(this.parts(argument, value, outputName));
  }

  textMap(argument: string, value: Value): ReadonlyMap<string, string> {
    if (!(value instanceof Dict) || value.size === 0) return NO_ENTRIES;
    const texts = new Map<string, string>();
    for (const [key, item] of value) {
      if (typeof item === "string") texts.set(this.#withoutNul(argument, key), this.#withoutNul(argument, item));
      else if (item !== null) {
        const hint = typeof item === "object" ? undefined : "convert it with `str`";
        throw fault(`\`${argument}\` must hold strings, but \`${key}\` is ${describe(item)}`, hint).at(
          this.#thread.callStack().argument(argument),
        );
      }
    }
    return texts;
  }

  command(argument: string, value: Value): Command {
    if (!(value instanceof Dict)) return typeof value === "string" ? this.#withoutNul(argument, value).trim() : "";
    return new Map([...this.textMap(argument, value)].map(([config, command]) => [config, command.trim()]));
  }

  #withoutNul(argument: string, text: string): string {
    if (!text.includes("\0")) return text;
    const hint = "no command or variable can hold one; in a command, let `printf '\\\\0'` make it";
    throw fault(`\`${argument}\` holds a NUL character`, hint).at(this.#thread.callStack().argument(argument));
  }

  dependency(text: string): Label {
    const { label, annotation } = this.#labelInput(text, this.#pkg);
    if (annotation === undefined) return label;
    throw fault(`\`|${annotation}\` works only in sources, data and tools`, `depend on \`${label}\` as a whole`);
  }

  #labelInput(text: string, from: PackageId): Input & { kind: "label" } {
    const { label, annotation } = parseAnnotatedLabel(text, from);
    if (label.isWildcard)
      throw fault(`\`${text}\` names many targets, so nothing can depend on it`, "list each target");
    return { kind: "label", label, annotation };
  }

  #source(text: string, mayBeAbsolute: boolean): Input {
    if (looksLikeLabel(text)) return this.#labelInput(text, this.#pkg);
    if (mayBeAbsolute && (text.startsWith("/") || text.startsWith("~/"))) return { kind: "system", path: text };
    const hint = text.startsWith("/")
      ? "list absolute paths in `system_srcs`"
      : "declare a `filegroup` in the package that holds it, and use its label";
    return fileInput(this.#pkg, relativePath(text, "a source", hint));
  }

  /** Tools run here, so they are built for the host unless their label names a platform. */
  #tool(text: string): Input {
    if (text === "") throw fault("the name of a tool cannot be empty", "remove the empty string");
    if (looksLikeLabel(text)) return this.#labelInput(text, { subrepo: this.#pkg.repo.nativeName, pkg: this.#pkg.pkg });
    return text.startsWith("/") || text.startsWith("~")
      ? { kind: "system", path: text }
      : { kind: "program", name: text };
  }
}
