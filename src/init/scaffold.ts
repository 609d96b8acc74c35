import { renameSync } from "node:fs";
import { join } from "node:path";
import { readSourceIfPresent } from "../fs/read-write.ts";
import { applyChange } from "../tidy/file-change.ts";

/** Writes a repository's first files. It removes nothing but a setting that it replaces. */
export class Scaffold {
  readonly root: string;
  readonly #report: (message: string) => void;
  changed = false;

  constructor(root: string, report: (message: string) => void) {
    this.root = root;
    this.#report = report;
  }

  read(path: string): string | undefined {
    return readSourceIfPresent(join(this.root, path), path)?.text;
  }

  report(message: string): void {
    this.changed = true;
    this.#report(message);
  }

  /** `text` ends in a newline, and is set off from what is there by an empty line. */
  append(path: string, text: string): void {
    const before = this.read(path);
    const gap = !before || before.endsWith("\n\n") ? "" : before.endsWith("\n") ? "\n" : "\n\n";
    applyChange(this.root, { path, after: (before ?? "") + gap + text });
    this.report(`${before === undefined ? "Created" : "Added to"} ${path}`);
  }

  /** Another file of that name is kept, with `.orig` added to its name. */
  replace(path: string, text: string): void {
    const before = this.read(path);
    if (before === text) return;
    if (before !== undefined) renameSync(join(this.root, path), join(this.root, `${path}.orig`));
    applyChange(this.root, { path, after: text });
    this.report(before === undefined ? `Created ${path}` : `Replaced ${path}; the old one is ${path}.orig`);
  }

  /** Adds lines at the top of a section of a config file, or as a new section. With `replaces`, that key's lines go. */
  configure(path: string, heading: string, lines: readonly string[], replaces?: string): void {
    const old = this.read(path)?.split("\n") ?? [];
    const plain = (line: string): string => line.replace(/\s|[;#].*/g, "").toLowerCase();
    let section = "";
    const kept = old.filter((line) => {
      if (plain(line).startsWith("[")) section = plain(line);
      return !replaces || section !== plain(heading) || !plain(line).startsWith(`${replaces.toLowerCase()}=`);
    });
    const at = kept.findIndex((line) => plain(line) === plain(heading)) + 1;
    const gap = kept.some(Boolean) ? [...kept.slice(0, kept.findLastIndex(Boolean) + 1), ""] : [];
    const after = at > 0 ? kept.toSpliced(at, 0, ...lines) : [...gap, heading, ...lines, ""];
    applyChange(this.root, { path, after: after.join("\n") });
    this.changed = true;
  }

  ignore(patterns: readonly string[]): void {
    const bare = (line: string): string => line.trim().replace(/^\/|\/$/g, "");
    const present = this.read(".gitignore")?.split("\n").map(bare) ?? [];
    const missing = patterns.filter((pattern) => !present.includes(bare(pattern)));
    if (missing.length > 0) this.append(".gitignore", missing.map((pattern) => `${pattern}\n`).join(""));
  }
}
