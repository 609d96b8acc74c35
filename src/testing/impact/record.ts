// A record says what a passed test depended on in its sources, and so whether an edit can have changed its result.
import { compareText } from "../../support/text.ts";
import type { TestCase } from "../results.ts";
import type { Outline, Outliner } from "./outlines.ts";
import type { Source } from "./sources.ts";
import type { Trace, Usage } from "./trace.ts";

export interface Dependence {
  readonly path: string;
  /** Of the file, when the test ran. */
  readonly digest: string;
  /** The digest of its shape. Without this, every byte counts. */
  readonly shape: string | undefined;
  /** The digest of each function that ran, or may have, by its name. */
  readonly bodies: readonly (readonly [name: string, digest: string])[];
}

export interface ImpactRecord {
  /** Of the action that passed. */
  readonly passedAs: string;
  readonly files: readonly Dependence[];
  /** Why `files` may lack something. Such a record never spares a run. */
  readonly incomplete?: string | undefined;
  readonly cases: readonly Pick<TestCase, "classname" | "name" | "outcome" | "message">[];
  /** The text of its coverage file, if it was measured. */
  readonly coverage?: string | undefined;
}

/** An outline tells functions of one name apart, such as a property's getter and setter, by `#2` and so on. */
export const withoutOrdinals = (name: string): string => name.replace(/#\d+/g, "");

function dependenceOn({ path, digest }: Source, { isRead, lines }: Usage, outline: Outline | undefined): Dependence {
  // A lambda or a class in a function has a first line of its own, and counts for the functions around it.
  const bodies = Object.entries(outline?.functions ?? {})
    .filter(([, [first, last]]) => lines?.some((line) => first <= line && line <= last) ?? true)
    .map(([name, [, , body]]) => [name, body] as const);
  return { path, digest, shape: isRead ? undefined : outline?.shape, bodies };
}

export async function dependencesOf(
  { usage }: Trace,
  sources: ReadonlyMap<string, Source>,
  outliner: Outliner,
): Promise<Dependence[]> {
  const used = [...usage].sort(([a], [b]) => compareText(a, b));
  return Promise.all(
    used.map(async ([path, use]) => {
      const source = sources.get(path) as Source;
      return dependenceOn(source, use, await outliner(source));
    }),
  );
}

async function changesIn(file: Dependence, source: Source | undefined, outliner: Outliner): Promise<string[]> {
  const { path, digest, shape, bodies } = file;
  if (source?.digest === digest) return [];
  if (shape === undefined) return [`\`${path}\`, which it read as text, changed`];
  const outline = source && (await outliner(source));
  if (!outline) return [`\`${path}\` changed`];
  if (outline.shape !== shape) return [`\`${path}\` changed outside the bodies of its functions`];
  const changed = bodies.filter(([name, body]) => outline.functions[name]?.[2] !== body);
  return changed.map(([name]) => `\`${withoutOrdinals(name)}\` in \`${path}\` changed`);
}

/** What has changed of all that the record depends on, each as a clause. */
export async function changesSince(
  { files }: ImpactRecord,
  sources: ReadonlyMap<string, Source>,
  outliner: Outliner,
): Promise<string[]> {
  const changes = await Promise.all(files.map((file) => changesIn(file, sources.get(file.path), outliner)));
  return [...new Set(changes.flat())];
}
