// What a checkout remembers between builds: the digests of files, and the last result of each job.
// Every record stays true for ever (this metadata meant this content; this key gave these outputs) and is compared with
// the disk before it is believed. So a record that is lost, damaged or out of date costs time and nothing else.
import { appendFileSync } from "node:fs";
import { type Entry, isWithin } from "../cache/entry.ts";
import { replaceFile, withParents } from "../cache/materialize.ts";
import { seal, unseal } from "../cache/sealed.ts";
import { sha256 } from "../support/digest.ts";
import { errorCode } from "../support/failure.ts";
import { readFileIfPresent } from "../support/files.ts";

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

/** One line of the log. A file's value is its metadata followed by its digest. */
interface Batch {
  readonly files: [path: string, value: string][];
  readonly jobs: [workDir: string, record: JobRecord][];
}

const DIGEST_LENGTH = 64;
/** What a killed build can lose. */
const FLUSH_MS = 500;
const SLACK_RECORDS = 200;

export class State {
  readonly #dir: string;
  readonly #files = new Map<string, string>();
  readonly #jobs = new Map<string, JobRecord>();
  #unsaved: Batch = { files: [], jobs: [] };
  #recordsInLog = 0;
  #damaged = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(root: string) {
    this.#dir = `${root}/${STATE_DIR}`;
    const log = readFileIfPresent(`${this.#dir}/log`);
    this.#damaged = log === undefined;
    for (const line of log?.toString().split("\n") ?? []) {
      if (line === "") continue;
      const batch = unseal<Batch>(line);
      this.#damaged ||= !batch;
      if (!batch) continue;
      for (const [path, value] of batch.files) this.#files.set(path, value);
      for (const [workDir, record] of batch.jobs) this.#jobs.set(workDir, record);
      this.#recordsInLog += batch.files.length + batch.jobs.length;
    }
  }

  digest(path: string, metadata: string): string | undefined {
    const value = this.#files.get(path);
    const matches = value?.length === metadata.length + DIGEST_LENGTH && value.startsWith(metadata);
    return matches ? value.slice(metadata.length) : undefined;
  }

  saveDigest(path: string, metadata: string, digest: string): void {
    this.#files.set(path, metadata + digest);
    this.#unsaved.files.push([path, metadata + digest]);
    this.#flushSoon();
  }

  job(workDir: string): JobRecord | undefined {
    return this.#jobs.get(workDir);
  }

  jobsBelow(dirs: readonly string[]): [workDir: string, record: JobRecord][] {
    return [...this.#jobs].filter(([workDir]) => dirs.some((dir) => isWithin(workDir, dir)));
  }

  saveJob(workDir: string, record: JobRecord): void {
    this.#jobs.set(workDir, record);
    this.#unsaved.jobs.push([workDir, record]);
    this.#flushSoon();
  }

  /** Keeps text out of the log, which every build reads whole. Gives its digest. */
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

  /** A job's last action in detail, which is read only to explain why it must run again. */
  details<T>(workDir: string): T | undefined {
    return unseal<T>(readFileIfPresent(`${this.#dir}/actions/${sha256(workDir)}`)?.toString() ?? "");
  }

  saveDetails(workDir: string, details: unknown): void {
    const path = `${this.#dir}/actions/${sha256(workDir)}`;
    replaceFile(path, seal(details));
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const batch = this.#unsaved;
    const count = batch.files.length + batch.jobs.length;
    if (count === 0) return;
    this.#unsaved = { files: [], jobs: [] };
    this.#recordsInLog += count;
    try {
      this.#write(batch);
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
    }
  }

  #write(batch: Batch): void {
    const log = `${this.#dir}/log`;
    const live = this.#files.size + this.#jobs.size;
    if (this.#damaged || this.#recordsInLog > 1.5 * live + SLACK_RECORDS) {
      replaceFile(log, `${seal({ files: [...this.#files], jobs: [...this.#jobs] } satisfies Batch)}\n`);
      this.#recordsInLog = live;
      this.#damaged = false;
    } else {
      withParents(log, () => appendFileSync(log, `${seal(batch)}\n`));
    }
  }

  #flushSoon(): void {
    this.#timer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }
}
