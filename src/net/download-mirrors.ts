import { chmodSync, mkdirSync, renameSync } from "node:fs";
import { dirname } from "node:path";
import { digestFile } from "../fs/digest.ts";
import { Failure, type Note } from "../support/failure.ts";
import { DownloadError, download, shownUrl, type Transfer } from "./download.ts";
import { copyOut, DownloadCache } from "./download-cache.ts";

interface MirroredFile {
  /** For messages. */
  readonly name: string;
  readonly urls: readonly string[];
  readonly hashes: readonly string[];
  /** It is called only if the cache lacks the file, so that a cached file needs no secrets. */
  headers(): Record<string, string>;
  /** With no hashes, this throws a `Failure` for an answer that cannot be the file, which would otherwise be cached. */
  check?(path: string): Promise<void>;
}

/**
 * Writes the first URL that answers to `out`. With hashes, the file comes from the user's cache if it is there, and a
 * URL that serves other bytes is skipped. If all do, the first is still written, for the engine to refuse.
 */
export async function downloadFromMirrors(file: MirroredFile, out: string, transfer: Transfer): Promise<void> {
  const { urls, hashes } = file;
  const cache = new DownloadCache(transfer.env);
  // The URLs are part of the request, so that a new URL beside a forgotten hash is an error and not the old file.
  const request = ["download", urls.map(shownUrl), hashes];
  const [known] = cache.get(request)?.files ?? [];
  if (known) return copyOut(known.path, out);
  const headers = file.headers();
  const notes: Note[] = [];
  let mismatched: string | undefined;
  mkdirSync(dirname(out), { recursive: true });
  for (const [index, url] of urls.entries()) {
    const path = `${out}.${index}.part`;
    try {
      await download(url, path, transfer, headers);
      if (hashes.length === 0) await file.check?.(path);
    } catch (error) {
      if (!(error instanceof DownloadError || error instanceof Failure) || transfer.signal.aborted) throw error;
      notes.push({ message: `${shownUrl(url)}: ${error.message}` });
      continue;
    }
    const matches = hashes.some((hash) => hash === digestFile(path, hash.length === 40 ? "sha1" : "sha256"));
    if (matches && !url.startsWith("file:")) cache.put(request, [cache.add(path, "")]);
    if (matches || hashes.length === 0) return moveIntoPlace(path, out);
    mismatched ??= path;
  }
  if (mismatched) return moveIntoPlace(mismatched, out);
  throw new Failure("build", `cannot download \`${file.name}\``, {
    notes,
    hint: "check the URL, the network, and the proxy in `https_proxy` if you need one",
  });
}

function moveIntoPlace(path: string, out: string): void {
  chmodSync(path, 0o644);
  renameSync(path, out);
}
