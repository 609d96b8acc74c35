import { chmodSync, constants, copyFileSync, mkdirSync, openSync, statSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { BlobStore, evict } from "../fs/blob-store.ts";
import { digestFile, sha256 } from "../fs/digest.ts";
import { metadataOf } from "../fs/metadata.ts";
import { readFileIfPresent, withDescriptor, writeFileAtomically } from "../fs/read-write.ts";
import { backdate, type FileStamp, hasStamp, settledStamp, stampOf } from "../fs/stamp.ts";
import { forOneCommand } from "../support/command-scope.ts";
import { unlessSystemError } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { parseJson } from "../support/text.ts";
import { userCacheDir } from "../support/user-cache.ts";

/** A downloaded or built file. */
export interface StoredFile {
  readonly fileName: string;
  /** SHA-256 in hex. */
  readonly digest: string;
  /** Never write to it. */
  readonly path: string;
  /** While the file has this stamp, it has the digest and need not be hashed again. */
  readonly stamp?: FileStamp;
}

export interface Resolution {
  readonly files: readonly StoredFile[];
  readonly ageMs: number;
}

export function hashedFile(path: string, fileName: string): StoredFile {
  return { fileName, path, stamp: settledStamp(path), digest: digestFile(path) };
}

function verified(path: string, fileName: string, digest: string): StoredFile | undefined {
  const file = unlessSystemError(() => hashedFile(path, fileName));
  return file?.digest === digest ? file : undefined;
}

/** A copy that shares no inode with its source, and shares blocks where the file system can. */
export function copyOut(from: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(from, to, constants.COPYFILE_FICLONE);
  chmodSync(to, 0o644);
}

const SIZE_LIMIT = { high: 20 * 2 ** 30, low: 20 * 2 ** 30 };
/** Systems record a read about once a day, and a running build may hold anything newer. */
const RECENT_MS = 2 * 24 * 3600 * 1000;
const trimmed = forOneCommand(new Set<string>());

function trimOnce(store: BlobStore): void {
  if (trimmed.has(store.dir)) return;
  trimmed.add(store.dir);
  evict([store], SIZE_LIMIT, ({ atimeMs, mtimeMs }) => {
    const usedMs = Math.max(atimeMs, mtimeMs);
    return Date.now() - usedMs > RECENT_MS ? usedMs : undefined;
  });
}

/** The user's cache of files by their SHA-256, and of the files that each request resolved to. */
export class DownloadCache {
  readonly #root: string;
  readonly #blobs: BlobStore;

  constructor(env: Environment) {
    this.#root = join(userCacheDir(env), "downloads-v1");
    this.#blobs = new BlobStore(join(this.#root, "files"), { sharded: false });
  }

  /** Checks the content, since a damaged entry must cost a download and no more. */
  find(digest: string, fileName: string): StoredFile | undefined {
    return /^[\da-f]{64}$/.test(digest) ? verified(this.#blobs.pathOf(digest), fileName, digest) : undefined;
  }

  /** Keeps a copy of `source`. Where the cache cannot be written, the result points at `source` itself. */
  add(source: string, fileName: string): StoredFile {
    const digest = digestFile(source);
    const path = this.#blobs.pathOf(digest);
    const stamp = unlessSystemError(() => {
      mkdirSync(this.#blobs.dir, { recursive: true, mode: 0o700 });
      this.#blobs.put(digest, (temporary) => copyOut(source, temporary));
      trimOnce(this.#blobs);
      return stampOf(withDescriptor(openSync(path, "r"), backdate));
    });
    return { fileName, digest, path: stamp ? path : source, stamp };
  }

  /** `request` is any JSON value that holds no credentials. */
  get(request: unknown): Resolution | undefined {
    return unlessSystemError(() => {
      const record = this.#recordOf(request);
      const listed = parseJson(readFileIfPresent(record)?.toString() ?? "null");
      if (!Array.isArray(listed)) return undefined;
      const files = listed.flatMap((file): StoredFile | [] => {
        const [recorded, fileName, digest] = [String(file?.path), String(file?.fileName), String(file?.digest)];
        // Another process may have reached this cache by another path, such as a container's mount.
        const isOurs = recorded.endsWith(`/files/${digest}`);
        const path = isOurs ? this.#blobs.pathOf(digest) : recorded;
        const stat = unlessSystemError(() => metadataOf(path, true));
        if (stat && hasStamp(stat, file?.stamp ?? [])) return { fileName, digest, path, stamp: file.stamp };
        return (!isOurs && verified(path, fileName, digest)) || (this.find(digest, fileName) ?? []);
      });
      if (files.length !== listed.length) return undefined;
      const { mtime } = statSync(record);
      if (files.some(({ stamp }, at) => stamp && stamp !== listed[at].stamp)) {
        // Saving the new stamps spares the next build the hashing. The record keeps its time, which is its age.
        this.put(request, files);
        unlessSystemError(() => utimesSync(record, mtime, mtime));
      }
      return { files, ageMs: Date.now() - mtime.getTime() };
    });
  }

  put(request: unknown, files: readonly StoredFile[]): void {
    unlessSystemError(() => writeFileAtomically(this.#recordOf(request), JSON.stringify(files)));
  }

  #recordOf(request: unknown): string {
    return join(this.#root, "answers", `${sha256(JSON.stringify(request))}.json`);
  }
}
