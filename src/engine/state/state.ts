// What a checkout remembers between builds: the digests of files, and the last result of each job.
// Every record stays true for ever (this metadata meant this content; this key gave these outputs) and is compared with
// the disk before it is believed. So a record that is lost, damaged or out of date costs time and nothing else.

import type { Entry } from "../../action/entry.ts";
import { sha256 } from "../../fs/digest.ts";
import { type Metadata, metadataOf } from "../../fs/metadata.ts";
import { isWithin } from "../../fs/paths.ts";
import { readFileIfPresent, replaceFile } from "../../fs/read-write.ts";
import { stampOf } from "../../fs/stamp.ts";
import { isTracking, Node } from "../../incremental/node.ts";
import { getOrAdd } from "../../support/collections.ts";
import { unlessSystemError } from "../../support/failure.ts";
import { DigestCache } from "./digest-cache.ts";
import { Journal } from "./journal.ts";

/** Relative to the root. */
export const STATE_DIR = "plz-out/.state-v1";

export interface JobRecord {
  /** Empty after a run that was not accepted. */
  readonly key: string;
  readonly entries: readonly Entry[];
  readonly outDir: string;
  /** Where the entries were put below `outDir`, if not at their own paths. */
  readonly placed?: readonly string[];
  /** Digests of stored text, unless nothing was printed. */
  readonly stdout?: string;
  readonly stderr?: string;
}

export const placedPaths = ({ placed, entries }: JobRecord): readonly string[] =>
  placed ?? entries.map(({ path }) => path);

const parse = <T>(stored: Buffer | undefined): T | undefined => stored && JSON.parse(stored.toString());

/** A killed build loses the records of at most this much time. */
const FLUSH_MS = 500;

const JOURNALS = ["digests", "jobs", "details"];

interface Journals {
  readonly digests: DigestCache;
  readonly jobs: Journal;
  /** The details are kept apart from the jobs, since they are read only to explain a rebuild. */
  readonly details: Journal;
}

export class State {
  readonly #root: string;
  readonly #dir: string;
  #journals: Journals;
  /** Of the journals' files, when we last wrote them. */
  #stamps = "";
  /** The records that kept results rest on. */
  readonly #leaves = new Map<string, { readonly node: Node; readonly stored: Buffer | undefined }>();
  #timer: NodeJS.Timeout | undefined;

  constructor(root: string) {
    this.#root = root;
    this.#dir = `${root}/${STATE_DIR}`;
    this.#journals = this.#open();
  }

  /** Takes up what another process has written, or the removal of plz-out. */
  reloadIfChanged(): void {
    const stamps = this.#readStamps();
    if (stamps === this.#stamps) return;
    [this.#stamps, this.#journals] = [stamps, this.#open()];
    for (const workDir of this.#leaves.keys()) this.#checkLeaf(workDir);
  }

  /** Makes the running node depend on the job's record as it is now. */
  dependOnJob(workDir: string): void {
    if (!isTracking()) return;
    const make = () => ({ node: new Node(() => {}), stored: this.#journals.jobs.get(workDir) });
    getOrAdd(this.#leaves, workDir, make).node.read();
  }

  /** `path` is absolute. */
  digest(path: string, stat: Metadata): string | undefined {
    return this.#journals.digests.get(path, stat);
  }

  saveDigest(path: string, stat: Metadata, digest: string): void {
    this.#journals.digests.set(path, stat, digest);
    this.#flushSoon();
  }

  job(workDir: string): JobRecord | undefined {
    return parse(this.#journals.jobs.get(workDir));
  }

  jobsBelow(dirs: readonly string[]): [workDir: string, record: JobRecord][] {
    const names = this.#journals.jobs.names().filter((workDir) => dirs.some((dir) => isWithin(workDir, dir)));
    return names.map((workDir) => [workDir, this.job(workDir) as JobRecord]);
  }

  saveJob(workDir: string, record: JobRecord): void {
    this.#journals.jobs.set(workDir, Buffer.from(JSON.stringify(record)));
    this.#checkLeaf(workDir);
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
    return parse(this.#journals.details.get(workDir));
  }

  saveDetails(workDir: string, details: unknown): void {
    this.#journals.details.set(workDir, Buffer.from(JSON.stringify(details)));
    this.#flushSoon();
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const journal of Object.values(this.#journals)) journal.flush();
    this.#stamps = this.#readStamps();
  }

  #open(): Journals {
    const [digests, jobs, details] = JOURNALS.map((name) => new Journal(`${this.#dir}/${name}`)) as [
      Journal,
      Journal,
      Journal,
    ];
    return { digests: new DigestCache(digests, this.#root), jobs, details };
  }

  #readStamps(): string {
    return JOURNALS.map((name) => stampOf(unlessSystemError(() => metadataOf(`${this.#dir}/${name}`)))).join();
  }

  #checkLeaf(workDir: string): void {
    const leaf = this.#leaves.get(workDir);
    if (!leaf || (leaf.stored && this.#journals.jobs.get(workDir)?.equals(leaf.stored))) return;
    leaf.node.supersede();
    this.#leaves.delete(workDir);
  }

  #flushSoon(): void {
    this.#timer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }
}
