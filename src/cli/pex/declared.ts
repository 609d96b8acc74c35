// Requirements that are declared in TOML: a script's PEP 723 block, and a project's PEP 735 groups.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse, TomlError } from "smol-toml";
import { normaliseName } from "../../python/wheel-name.ts";
import { Failure, type SourceFile, type Span } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { decodeSource } from "../../support/text.ts";
import { requirePath } from "./sources.ts";

export interface ScriptMetadata {
  readonly dependencies: readonly string[];
  readonly requiresPython?: string | undefined;
}

function lineSpan(file: SourceFile, line: number): Span {
  const lines = file.text.split("\n");
  const start = lines.slice(0, line).reduce((length, text) => length + text.length + 1, 0);
  return { file, start, end: start + (lines[line]?.length ?? 0) };
}

/** `text` starts on the line `firstLine` of `file`, counted from 0. */
function readToml(text: string, file: SourceFile, firstLine = 0): Record<string, unknown> {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const cause = error.message.split("\n", 1)[0]?.replace(/^Invalid TOML document: /, "");
    throw new Failure("parse", `this is not TOML: ${cause}`, { span: lineSpan(file, firstLine + error.line - 1) });
  }
}

export function readScriptMetadata(path: string): ScriptMetadata {
  // Only the block has to be UTF-8: a script may declare another encoding.
  const file = decodeSource(path, Buffer.from(readFileSync(path, "utf8")));
  const [block, second] = file.text.matchAll(/^# \/\/\/ script\n((?:#(?: .*)?\n)*)# \/\/\/$/gm);
  if (!block) return { dependencies: [] };
  const lineOf = (offset: number): number => file.text.slice(0, offset).split("\n").length - 1;
  if (second) {
    const span = lineSpan(file, lineOf(second.index));
    throw new Failure("parse", "a script can have only one `script` block", { span, hint: "merge the two" });
  }
  const table = readToml((block[1] ?? "").replace(/^# ?/gm, ""), file, lineOf(block.index) + 1);
  const { dependencies = [], "requires-python": requiresPython } = table;
  const isList = Array.isArray(dependencies) && dependencies.every((each) => typeof each === "string");
  if (isList && (requiresPython === undefined || typeof requiresPython === "string")) {
    return { dependencies, requiresPython };
  }
  throw new Failure("parse", "`dependencies` must be a list of strings, and `requires-python` a string", {
    span: lineSpan(file, lineOf(block.index)),
  });
}

/** `spec` is `NAME` or `NAME@DIR`. */
export function readDependencyGroup(spec: string): string[] {
  const [, wanted = "", dir = "."] = /^([^@]*)(?:@(.+)?)?$/s.exec(spec) ?? [];
  const path = requirePath("file", join(dir, "pyproject.toml"), "--group");
  const file = decodeSource(path, readFileSync(path));
  const declared = Object.entries(readToml(file.text, file)["dependency-groups"] ?? {});
  const groups = new Map<string, unknown>(declared.map(([name, members]) => [normaliseName(name), members]));
  const expand = (name: string, enclosing: readonly string[]): string[] => {
    const members = groups.get(name);
    if (enclosing.includes(name)) throw new Failure("parse", `the group \`${name}\` in \`${path}\` includes itself`);
    if (!Array.isArray(members)) {
      throw new Failure("usage", `\`${path}\` has no dependency group \`${name}\``, {
        hint: didYouMean(name, groups.keys()) ?? "list its requirements under `[dependency-groups]`",
      });
    }
    return members.flatMap((member) =>
      typeof member === "string"
        ? member
        : expand(normaliseName(String(member["include-group"])), [...enclosing, name]),
    );
  };
  return expand(normaliseName(wanted), []);
}
