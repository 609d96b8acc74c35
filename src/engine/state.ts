// What a checkout remembers between builds: the digests of files, and the last result of each job.
// Every record stays true for ever (this metadata meant this content; this key gave these outputs) and is compared with
// the disk before it is believed. So a record that is lost, damaged or out of date costs time and nothing else.
import type { Stats } from "node:fs";
import { type Entry, isWithin } from "../cache/entry.ts";
import { replaceFile } from "../cache/materialize.ts";
import { sha256 } from "../support/digest.ts";
import { readFileIfPresent } from "../support/files.ts";
import { Journal } from "./journal.ts";

/** Relative to the root. */
export const STATE_DIR = "plz-out/.state-v1";

export interface JobRecord {
  /** Empty after a run that was not accepted. */
  readonly key: string;
  readonly entries: readonly Entry[];
  readonly outDir: string;
  /** Where the entries were put below `outDir`, if not at their own paths. */
  readonly placed?: readonly string[] | undefined;
  /** Digests of stored text, unless nothing was printed. */
  readonly stdout?: string | undefined;
  readonly stderr?: string | undefined;
}

export const placedPaths = ({ placed, entries }: JobRecord): readonly string[] =>
  placed ?? entries.map(({ path }) => path);

type KnownFile = [name: string, digest: string, inode: number, size: number, mtimeMs: number, ctimeMs: number];

/** What a killed build can lose. */
const FLUSH_MS = 500;

export class State {
  readonly #dir: string;
  /** By directory, so that a build parses only those that it visits. */
  readonly #digests: Journal;
  readonly #jobs: Journal;
  /** Apart from the jobs, since they are read only to explain a rebuild. */
  readonly #details: Journal;
  readonly #directories = new Map<string, Map<string, KnownFile>>();
  readonly #changedDirectories = new Set<string>();
  #timer: NodeJS.Timeout | undefined;

  constructor(root: string) {
    this.#dir = `${root}/${STATE_DIR}`;
    this.#digests = new Journal(`${this.#dir}/digests`);
    this.#jobs = new Journal(`${this.#dir}/jobs`);
    this.#details = new Journal(`${this.#dir}/details`);
  }

  digest(path: string, stat: Stats): string | undefined {
    const cut = path.lastIndexOf("/") + 1;
    const known = this.#filesIn(path.slice(0, cut)).get(path.slice(cut));
    const same =
      known?.[5] === stat.ctimeMs && known[4] === stat.mtimeMs && known[3] === stat.size && known[2] === stat.ino;
    return same ? known[1] : undefined;
  }

  saveDigest(path: string, stat: Stats, digest: string): void {
    const cut = path.lastIndexOf("/") + 1;
    const [dir, name] = [path.slice(0, cut), path.slice(cut)];
    this.#filesIn(dir).set(name, [name, digest, stat.ino, stat.size, stat.mtimeMs, stat.ctimeMs]);
    this.#changedDirectories.add(dir);
    this.#flushSoon();
  }

  job(workDir: string): JobRecord | undefined {
    const text = this.#jobs.get(workDir);
    return text === undefined ? undefined : JSON.parse(text);
  }

  jobsBelow(dirs: readonly string[]): [workDir: string, record: JobRecord][] {
    const names = this.#jobs.names().filter((workDir) => dirs.some((dir) => isWithin(workDir, dir)));
    return names.map((workDir) => [workDir, this.job(workDir) as JobRecord]);
  }

  saveJob(workDir: string, record: JobRecord): void {
    this.#jobs.set(workDir, JSON.stringify(record));
    this.#flushSoon();
  }

  /** Keeps text out of the journals, which every build reads whole. Gives its digest. */
  saveText(text: string): string {
    const digest = sha256(text);
    if (this.text(digest) === undefined) replaceFile(this.textPath(digest), text);
    return digest;
  }

  textPath(digest: string): string {
    return `${this.#dir}/text/${digest}`;
  }

  text(digest: string): string | undefined {
    const bytes = readFileIfPresent(this.textPath(digest));
    return bytes && sha256(bytes) === digest ? bytes.toString() : undefined;
  }

  /** A job's last action in detail. */
  details<T>(workDir: string): T | undefined {
    const text = this.#details.get(workDir);
    return text === undefined ? undefined : JSON.parse(text);
  }

  saveDetails(workDir: string, details: unknown): void {
    this.#details.set(workDir, JSON.stringify(details));
    this.#flushSoon();
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const dir of this.#changedDirectories)
      this.#digests.set(dir, JSON.stringify([...this.#filesIn(dir).values()]));
    this.#changedDirectories.clear();
    for (const journal of [this.#digests, this.#jobs, this.#details]) journal.flush();
  }

  #filesIn(dir: string): Map<string, KnownFile> {
    let files = this.#directories.get(dir);
    if (files) return files;
    files = new Map();
    for (const known of JSON.parse(this.#digests.get(dir) ?? "[]") as KnownFile[]) files.set(known[0], known);
    this.#directories.set(dir, files);
    return files;
  }

  #flushSoon(): void {
    this.#timer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }
}
