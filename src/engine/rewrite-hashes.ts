// Changes `hashes` in BUILD files, and no other byte of them: not their encoding, line ends or layout.
import { readFileSync, realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { isWithin } from "../fs/paths.ts";
import { writeFileAtomically } from "../fs/read-write.ts";
import type { Target } from "../graph/target.ts";
import { Failure, type SourceFile } from "../support/failure.ts";
import { decodeSource, encodeRawLike, rawText } from "../support/text.ts";

export interface HashUpdate {
  readonly target: Target;
  readonly hash: string;
}

/** `old` lies at `start` of the decoded text, within one line. */
interface Edit {
  readonly start: number;
  readonly old: string;
  readonly text: string;
}

function offsetsOf(needle: string, text: string): number[] {
  const offsets = [];
  for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at + 1)) offsets.push(at);
  return offsets;
}

/** Nothing if the rule has no `hashes` to update. */
function planEdit({ target: { span, hashes, platform, label }, hash }: HashUpdate): Edit | Failure | undefined {
  const { text } = span.file;
  const argument = /\bhashes[ \t]*=[ \t]*(\[(?=\s*\]))?/.exec(text.slice(span.start, span.end));
  const from = span.start + (argument?.index ?? 0);
  const written = hashes.find((each) => each.startsWith(`${platform.os}_${platform.arch}`)) ?? hashes[0];
  if (written === undefined)
    return argument?.[1] ? { start: from, old: argument[0], text: `${argument[0]}"${hash}"` } : undefined;
  const note = (/^.*:\s*/.exec(written)?.[0] ?? "").replace(/^(sha1|sha256|blake3):\s*$/i, "");
  for (const quote of ['"', "'"]) {
    const old = quote + written + quote;
    const offsets = offsetsOf(old, text);
    const start = offsets.find((at) => at >= from && at < span.end) ?? (offsets.length === 1 ? offsets[0] : undefined);
    if (start !== undefined) return { start, old, text: quote + note + hash + quote };
  }
  return new Failure("usage", `the hash of \`${label.owner}\` is not written out in this file`, {
    span,
    hint: `replace \`${written}\` with \`${hash}\` where it is defined`,
  });
}

function applyEdits(root: string, file: SourceFile, edits: readonly Edit[]): void {
  const path = realpathSync(resolve(root, file.path));
  const bytes = readFileSync(path);
  if (decodeSource(file.path, bytes).text !== file.text) {
    throw new Failure("usage", `\`${file.path}\` changed during the build`, { hint: "run the command again" });
  }
  let raw = rawText(bytes);
  for (const { start, old, text } of edits.toSorted((a, b) => b.start - a.start)) {
    // Offsets differ between the two texts, but the order of occurrences does not.
    const at = offsetsOf(old, raw)[offsetsOf(old, file.text).indexOf(start)] ?? 0;
    raw = raw.slice(0, at) + text + raw.slice(at + old.length);
  }
  writeFileAtomically(path, encodeRawLike(bytes, raw), statSync(path).mode & 0o777);
}

export function rewriteHashes(
  root: string,
  updates: readonly HashUpdate[],
): { rewritten: string[]; refusals: Failure[] } {
  const edits = new Map<SourceFile, Edit[]>();
  const refusals: Failure[] = [];
  for (const update of updates) {
    const { span, label } = update.target;
    const edit = planEdit(update);
    if (edit === undefined) continue;
    const planned = edits.get(span.file) ?? [];
    const path = resolve(root, span.file.path);
    const byHand = (why: string): Failure =>
      new Failure("usage", `cannot update \`${label.owner}\`: ${why}`, {
        span,
        hint: `put ${update.hash} in its \`hashes\` yourself`,
      });
    if (edit instanceof Failure) refusals.push(edit);
    else if (!isWithin(path, root) || isWithin(path, `${root}/plz-out`))
      refusals.push(byHand("it is in another repository"));
    else if (planned.some(({ start }) => start === edit.start))
      refusals.push(byHand("another target shares its `hashes`"));
    else edits.set(span.file, [...planned, edit]);
  }
  for (const [file, planned] of edits) applyEdits(root, file, planned);
  return { rewritten: [...edits.keys()].map(({ path }) => path), refusals };
}
