import {
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
} from "node:fs";
import { dirname, join } from "node:path";
import type { Environment } from "../../python/locations.ts";
import { digestFile, sha256 } from "../../support/digest.ts";
import { errorCode } from "../../support/failure.ts";
import { readFileIfPresent, temporarySibling, writeFileAtomically } from "../../support/files.ts";
import { userCacheDir } from "../../support/user-cache.ts";

/** A downloaded or built file. */
export interface StoredFile {
  readonly fileName: string;
  /** SHA-256 in hex. */
  readonly digest: string;
  /** Never write to it. */
  readonly path: string;
}

export interface Answer {
  readonly files: readonly StoredFile[];
  readonly ageMs: number;
}

/** A copy that shares no inode with its source, and shares blocks where the file system can. */
export function copyOut(from: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(from, to, constants.COPYFILE_FICLONE);
  chmodSync(to, 0o644);
}

/** The cache only saves time, so a disk that refuses is no fault. */
function ifDiskAllows<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (errorCode(error) || error instanceof SyntaxError) return undefined;
    throw error;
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
    if (ifDiskAllows(() => digestFile(path)) !== digest) return undefined;
    // The time of last use lets an old entry be told from a live one.
    ifDiskAllows(() => utimesSync(path, new Date(), new Date()));
    return { fileName, digest, path };
  }

  /** Keeps a copy of `source`. Where the cache cannot be written, the result points at `source` itself. */
  add(source: string, fileName: string): StoredFile {
    const digest = digestFile(source);
    const path = join(this.#root, "files", digest);
    const temporary = temporarySibling(path);
    const stored = ifDiskAllows(() => {
      try {
        mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
        copyOut(source, temporary);
        renameSync(temporary, path);
        return path;
      } finally {
        rmSync(temporary, { force: true });
      }
    });
    return { fileName, digest, path: stored ?? source };
  }

  /** `question` is any JSON value that holds no credentials. */
  recall(question: unknown): Answer | undefined {
    return ifDiskAllows(() => {
      const path = this.#answerPath(question);
      const listed: unknown = JSON.parse(readFileIfPresent(path)?.toString() ?? "null");
      if (!Array.isArray(listed)) return undefined;
      const files = listed.flatMap((file) => this.find(String(file?.digest), String(file?.fileName)) ?? []);
      return files.length === listed.length ? { files, ageMs: Date.now() - statSync(path).mtimeMs } : undefined;
    });
  }

  remember(question: unknown, files: readonly StoredFile[]): void {
    const listed = files.map(({ fileName, digest }) => ({ fileName, digest }));
    ifDiskAllows(() => writeFileAtomically(this.#answerPath(question), JSON.stringify(listed)));
  }

  #answerPath(question: unknown): string {
    return join(this.#root, "answers", `${sha256(JSON.stringify(question))}.json`);
  }
}
