import { formatBuildFile } from "../format/format.ts";
import { parse } from "../lang/index.ts";
import type { SourceFile } from "../support/failure.ts";
import { KEEP, RuleText } from "./rule-text.ts";

export const PYTHON_SUBINCLUDE = 'subinclude("///python//build_defs:python")';

/** A top-level call whose arguments all have keywords. */
interface WrittenRule {
  readonly rule: string;
  readonly start: number;
  readonly end: number;
  /** `# keep` stands above it, or at the end of its first or last line. */
  readonly isKept: boolean;
}

const formatted = (call: string): string => formatBuildFile({ path: "BUILD", text: `${call}\n` }).trimEnd();

/** A rule that `plz fmt` accepts must stay so. Any other keeps its author's layout. */
const laidOutLike = (original: string, edited: string): string =>
  edited !== original && formatted(original) === original ? formatted(edited) : edited;

export class BuildFile {
  /** Its text is empty if it does not exist yet. */
  readonly source: SourceFile;
  /** By target name. */
  readonly rules = new Map<string, WrittenRule>();
  readonly #edited = new Map<string, RuleText | "removed" | "removed with its comments">();

  constructor(source: SourceFile) {
    this.source = source;
    const { text } = source;
    for (const statement of parse(source)) {
      if (statement.kind !== "expression" || statement.value.kind !== "call") continue;
      const { callee, args, start, end } = statement.value;
      const name = args.find((argument) => argument.name === "name")?.value;
      if (callee.kind !== "name" || name?.kind !== "literal" || args.some((argument) => !argument.name)) continue;
      const lineAbove = text.slice(text.lastIndexOf("\n", start - 2) + 1, start);
      const comments = [
        /^#.*/.exec(lineAbove),
        /^[^\n]*/.exec(text.slice(callee.end, args[0]?.start)),
        /^.*/.exec(text.slice(end, end + 200)),
      ];
      this.rules.set(String(name.value), {
        rule: callee.name,
        start,
        end,
        isKept: comments.some((match) => KEEP.test(match?.[0] ?? "")),
      });
    }
  }

  /** The rule of that name, which is appended if it is not there. */
  edit(name: string, rule: string): RuleText {
    const known = this.#edited.get(name);
    if (known instanceof RuleText) return known;
    const written = this.rules.get(name);
    const text = written
      ? new RuleText(this.source.text.slice(written.start, written.end))
      : RuleText.create(rule, name);
    this.#edited.set(name, text);
    return text;
  }

  remove(name: string, { withComments = false } = {}): void {
    this.#edited.set(name, withComments ? "removed with its comments" : "removed");
  }

  /** With the edits. `header` goes above a file that gets its first rules and lacks it. */
  render(header?: string): string {
    let { text } = this.source;
    for (const [name, { start, end }] of [...this.rules].reverse()) {
      const edited = this.#edited.get(name);
      let [before, after] = [text.slice(0, start), text.slice(end)];
      // Comments at the very top are more likely about the file than about its first rule.
      if (edited === "removed with its comments")
        [before, after] = [before.replace(/(?<=(?:^|\n)(?!#).*\n)(#.*\n)+$/, ""), after.replace(/^[ \t]*#.*/, "")];
      if (edited instanceof RuleText)
        text = before + laidOutLike(this.source.text.slice(start, end), edited.text) + after;
      else if (edited)
        text = after.trim() === "" ? before.replace(/\n+$/, "\n") : before + after.replace(/^[ \t]*\n*/, "");
    }
    const appended = [...this.#edited].flatMap(([name, edited]) =>
      edited instanceof RuleText && !this.rules.has(name) ? formatted(edited.text) : [],
    );
    if (appended.length === 0) return text;
    return `${[header && !text.includes(header) ? header : "", text.trimEnd(), ...appended].filter(Boolean).join("\n\n")}\n`;
  }
}
