// Where records are kept: each target's last in plz-out, and the last few under each key in the caches.
import { readFileSync } from "node:fs";
import type { Notes } from "../../engine/notes.ts";
import type { ActionSummary } from "../../engine/state/explain.ts";
import { withChecksum, withoutChecksum } from "../../fs/checksum.ts";
import { replaceFile } from "../../fs/read-write.ts";
import { type Target, workPath } from "../../graph/target.ts";
import { unlessSystemError } from "../../support/failure.ts";
import { parseJson } from "../../support/text.ts";
import type { ImpactRecord } from "./record.ts";
import type { DividedInputs } from "./sources.ts";

/** Branches that write to one cache then do not push out each other's at once. */
const MOST_RECORDS = 4;

export interface LastRecord {
  /** That of `DividedInputs`. */
  readonly key: string;
  /** What made that key, to explain a change. */
  readonly summary: ActionSummary;
  readonly record: ImpactRecord;
}

/** Relative to the root. `plz cover` has records of its own. */
export const lastRecordPath = (target: Target, isMeasured: boolean): string =>
  `${workPath(target, "tmp")}._test/${isMeasured ? "coverage-" : ""}record-v1`;

export function readLastRecord(root: string, path: string): LastRecord | undefined {
  const bytes = unlessSystemError(() => withoutChecksum(readFileSync(`${root}/${path}`)));
  return bytes && (JSON.parse(bytes.toString()) as LastRecord);
}

export function saveLastRecord(notes: Notes, root: string, path: string, last: LastRecord): void {
  unlessSystemError(() => replaceFile(`${root}/${path}`, withChecksum([Buffer.from(JSON.stringify(last))])));
  notes.assign(last.key, path);
}

function isRecord(value: Partial<ImpactRecord> | null): value is ImpactRecord {
  return typeof value?.passedAs === "string" && Array.isArray(value.files) && Array.isArray(value.cases);
}

/** The nearest cache's come first, and a further one is asked only when those are used up. */
export async function* cachedRecords(notes: Notes, { rest, key }: DividedInputs): AsyncIterable<ImpactRecord> {
  for await (const text of notes.read({ action: rest, key })) {
    const records = parseJson(text);
    if (Array.isArray(records)) yield* records.filter(isRecord);
  }
}

export async function cacheRecord(notes: Notes, inputs: DividedInputs, record: ImpactRecord): Promise<void> {
  const byAction = new Map([[record.passedAs, record]]);
  for await (const each of cachedRecords(notes, inputs))
    if (!byAction.has(each.passedAs)) byAction.set(each.passedAs, each);
  notes.write({ action: inputs.rest, key: inputs.key }, JSON.stringify([...byAction.values()].slice(0, MOST_RECORDS)));
}
