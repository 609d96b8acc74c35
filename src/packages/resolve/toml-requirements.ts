// Requirements that are declared in TOML: a script's PEP 723 block, and a project's PEP 735 groups.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readText } from "../../fs/given-paths.ts";
import { parseToml } from "../../python/toml.ts";
import { normaliseName } from "../../python/wheel-name.ts";
import { Failure, type Span } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { decodeSource } from "../../support/text.ts";

interface ScriptMetadata {
  readonly dependencies: readonly string[];
  readonly requiresPython?: string;
}

export function readScriptMetadata(path: string): ScriptMetadata {
  // Only the block has to be UTF-8: a script may declare another encoding.
  const file = decodeSource(path, Buffer.from(readFileSync(path, "utf8")));
  const [block, second] = file.text.matchAll(/^(# \/\/\/ script\n)((?:#(?: .*)?\n)*?)# \/\/\/$/gm);
  if (!block) return { dependencies: [] };
  const headingOf = ({ index }: RegExpExecArray): Span => ({ file, start: index, end: index + "# /// script".length });
  if (second) {
    const span = headingOf(second);
    throw new Failure("parse", "a script can have only one `script` block", { span, hint: "merge the two" });
  }
  // All but the TOML is blanked, so that a fault's place in it is its place in the script.
  const before = file.text.slice(0, block.index) + block[1];
  const text = before.replace(/./g, " ") + block[2]?.replace(/^#/gm, " ");
  try {
    const table = parseToml({ path, text });
    return { dependencies: table.texts("dependencies"), requiresPython: table.text("requires-python") };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const span = error.details.span ? { ...error.details.span, file } : headingOf(block);
    throw new Failure("parse", error.message, { span, hint: "correct the block, or ignore it with `--no-pep723`" });
  }
}

/** `spec` is `NAME` or `NAME@DIR`. */
export function readDependencyGroup(spec: string): string[] {
  const [, wanted = "", dir = "."] = /^([^@]*)(?:@(.+)?)?$/s.exec(spec) ?? [];
  const path = join(dir, "pyproject.toml");
  const declared = parseToml(readText(path, "--group")).table("dependency-groups");
  const groups = new Map(declared?.keys().map((name) => [normaliseName(name), declared.raw(name)]));
  const expand = (name: string, enclosing: readonly string[]): string[] => {
    const members = groups.get(name);
    if (enclosing.includes(name))
      throw new Failure("parse", `the group \`${name}\` in \`${path}\` includes itself`, {
        hint: "remove the `include-group` that closes the cycle",
      });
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
