import {
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { digestFile, sha256 } from "../fs/digest.ts";
import { readFileIfPresent, temporarySibling, writeFileAtomically } from "../fs/files.ts";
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
}

export interface Resolution {
  readonly files: readonly StoredFile[];
  readonly ageMs: number;
}

/** A copy that shares no inode with its source, and shares blocks where the file system can. */
export function copyOut(from: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(from, to, constants.COPYFILE_FICLONE);
  chmodSync(to, 0o644);
}

/** Changes whenever the file does, so that a file which was hashed once need not be again. */
function stampOf(path: string): string | undefined {
  const stats = unlessSystemError(() => statSync(path, { bigint: true }));
  return stats && [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();
}

const MOST_BYTES = 20 * 2 ** 30;
/** Systems record a read about once a day, and a running build may hold anything newer. */
const RECENT_MS = 2 * 24 * 3600 * 1000;
const trimmed = new Set<string>();

/** Past the limit, removes the files that were read longest ago. */
function trimOnce(dir: string): void {
  if (trimmed.has(dir)) return;
  trimmed.add(dir);
  const files = readdirSync(dir).flatMap((name) => {
    const stats = statSync(join(dir, name), { throwIfNoEntry: false });
    return stats ? { name, size: stats.size, usedMs: Math.max(stats.atimeMs, stats.mtimeMs) } : [];
  });
  let kept = 0;
  for (const { name, size, usedMs } of files.sort((a, b) => b.usedMs - a.usedMs)) {
    kept += size;
    if (kept > MOST_BYTES && Date.now() - usedMs > RECENT_MS) rmSync(join(dir, name), { force: true });
  }
}

/** Files by their SHA-256, and which of them answered a question, kept for the user across repositories. */
export class DownloadCache {
  readonly #root: string;

  constructor(env: Environment) {
    this.#root = join(userCacheDir(env), "downloads-v1");
  }

  /** Checks the content, since a damaged entry must cost a download and no more. */
  find(digest: string, fileName: string): StoredFile | undefined {
    const path = join(this.#root, "files", digest);
    if (!/^[\da-f]{64}$/.test(digest) || !existsSync(path)) return undefined;
    return unlessSystemError(() => digestFile(path)) === digest ? { fileName, digest, path } : undefined;
  }

  /** Keeps a copy of `source`. Where the cache cannot be written, the result points at `source` itself. */
  add(source: string, fileName: string): StoredFile {
    const digest = digestFile(source);
    const path = join(this.#root, "files", digest);
    const temporary = temporarySibling(path);
    const stored = unlessSystemError(() => {
      try {
        mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
        copyOut(source, temporary);
        renameSync(temporary, path);
        trimOnce(dirname(path));
        return path;
      } finally {
        rmSync(temporary, { force: true });
      }
    });
    return { fileName, digest, path: stored ?? source };
  }

  /** `question` is any JSON value that holds no credentials. */
  get(question: unknown): Resolution | undefined {
    return unlessSystemError(() => {
      const path = this.#answerPath(question);
      const listed = parseJson(readFileIfPresent(path)?.toString() ?? "null");
      if (!Array.isArray(listed)) return undefined;
      const files = listed.flatMap((file): StoredFile | [] => {
        const known = { fileName: String(file?.fileName), digest: String(file?.digest), path: String(file?.path) };
        const isUntouched = file?.stamp !== undefined && file.stamp === stampOf(known.path);
        return isUntouched ? known : (this.find(known.digest, known.fileName) ?? []);
      });
      return files.length === listed.length ? { files, ageMs: Date.now() - statSync(path).mtimeMs } : undefined;
    });
  }

  put(question: unknown, files: readonly StoredFile[]): void {
    const listed = files.map(({ fileName, digest, path }) => ({ fileName, digest, path, stamp: stampOf(path) }));
    unlessSystemError(() => writeFileAtomically(this.#answerPath(question), JSON.stringify(listed)));
  }

  #answerPath(question: unknown): string {
    return join(this.#root, "answers", `${sha256(JSON.stringify(question))}.json`);
  }
}
