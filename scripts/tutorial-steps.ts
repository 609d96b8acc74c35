// Reads the steps of docs/tutorial.md, for the test that follows them and for the README's picture.
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { INSTALL_ROOT } from "../src/support/installation.ts";

export type Step =
  /** `output` is what the page shows, if it shows any. */
  | { readonly kind: "command"; readonly command: string; readonly output?: string }
  /** `replace` puts the text in place of the file's last rule. */
  | { readonly kind: "file" | "append" | "replace"; readonly path: string; readonly text: string };

function stepsOf(language: string, edit: string | undefined, path: string | undefined, text: string): Step[] {
  if (path !== undefined) return [{ kind: edit as "file" | "append" | "replace", path, text }];
  if (language === "sh") return (text.match(/.+/g) ?? []).map((command) => ({ kind: "command", command }));
  return Array.from(text.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm), ([, command = "", output]) => ({
    kind: "command",
    command,
    output,
  }));
}

export function tutorialSteps(): Step[] {
  const page = readFileSync(join(INSTALL_ROOT, "docs", "tutorial.md"), "utf8");
  const blocks = [...page.matchAll(/^```(\w+)(?: (file|append|replace)=(\S+))?\n(.*?)^```$/gms)];
  return blocks.flatMap(([, language = "", edit, path, text = ""]) => stepsOf(language, edit, path, text));
}

export function applyEdit(dir: string, { kind, path, text }: Exclude<Step, { kind: "command" }>): void {
  const file = join(dir, path);
  if (kind === "file") writeFileSync(file, text);
  else if (kind === "append") appendFileSync(file, `\n${text}`);
  else writeFileSync(file, readFileSync(file, "utf8").replace(/^\w+\(\n(?: .*\n)*\)\n$(?!\n)/m, text));
}
