// Chooses among the files that a lock lists for a release, and gets one of them.

import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { digestFile } from "../../fs/digest.ts";
import type { Credentials } from "../../net/credentials.ts";
import { DownloadError, download, shownUrl } from "../../net/download.ts";
import type { DownloadCache, StoredFile } from "../../net/download-cache.ts";
import { hashedFile } from "../../net/download-cache.ts";
import { bestWheel, compatibleTags } from "../../python/tags.ts";
import { describeTarget, type PythonTarget } from "../../python/target-environment.ts";
import { parseWheelName } from "../../python/wheel-name.ts";
import { Failure, ignoreFailure } from "../../support/failure.ts";
import { builderFor, type FetchContext, newScratchDir, targetOf } from "../client.ts";
import { isUrl } from "./fields.ts";
import type { LockedFile } from "./lock.ts";

const MOST_TAGS_SHOWN = 12;

const isWheel = ({ fileName }: LockedFile): boolean => fileName.endsWith(".whl");

function noWheel(pin: string, wheels: readonly LockedFile[], target: PythonTarget, hasSource: boolean): Failure {
  const tags = wheels.flatMap(({ fileName }) => parseWheelName(fileName)?.tags ?? []).map((tag) => tag.split("-"));
  const forThisPython = tags.filter(([python, abi]) =>
    compatibleTags(target).some((tag) => tag.startsWith(`${python}-${abi}-`)),
  );
  const offered = [
    ...new Set(forThisPython.length > 0 ? forThisPython.map((tag) => tag[2]) : tags.map((tag) => tag[0])),
  ];
  const shown = offered.slice(0, MOST_TAGS_SHOWN).join(", ") + (offered.length > MOST_TAGS_SHOWN ? ", …" : "");
  return new Failure("build", `\`${pin}\` has no wheel for ${describeTarget(target)}`, {
    notes: [
      ...(shown
        ? [{ message: `its wheels${forThisPython.length > 0 ? " for this Python" : ""} are for ${shown}` }]
        : []),
      {
        message: hasSource
          ? "its source has native code, which only that Python and system can build"
          : "it has no source archive to build",
      },
    ],
    hint: "choose a release that has such a wheel, or another `python_version`, `libc` or `--arch`",
  });
}

/** The best wheel, or else the source archive. */
export async function chooseFile(
  pin: string,
  files: readonly LockedFile[],
  context: FetchContext,
): Promise<LockedFile> {
  const target = targetOf(context);
  const wheels = files.filter(isWheel);
  const wheel = bestWheel(wheels, compatibleTags(target));
  if (wheel) return wheel;
  const archive = files.find((file) => !isWheel(file));
  // Compiling can take minutes, so a build that could only give another system's code is not begun.
  const isNative = wheels.some(({ fileName }) => !fileName.endsWith("-any.whl"));
  if (archive && (!isNative || (await builderFor(context)).isExact)) return archive;
  throw noWheel(pin, wheels, target, archive !== undefined);
}

/** The file's own hash, of the same kind as `hash`. */
function hashLike(hash: string, file: StoredFile): string {
  const [algorithm = ""] = hash.split(":");
  return `${algorithm}:${algorithm === "sha256" ? file.digest : digestFile(file.path, algorithm)}`;
}

export const passesHashes = (file: StoredFile, hashes: readonly string[]): boolean =>
  hashes.length === 0 || hashes.some((hash) => hash === hashLike(hash, file));

export function checkHashes(file: StoredFile, hashes: readonly string[]): StoredFile {
  if (passesHashes(file, hashes)) return file;
  const [first = ""] = hashes;
  throw new Failure("build", `\`${file.fileName}\` does not have the hash that is recorded for it`, {
    notes: [
      { message: `expected ${first}${hashes.length > 1 ? `, or one of ${hashes.length - 1} more` : ""}` },
      { message: `it has ${hashLike(first, file)}` },
    ],
    hint: "the file has changed or was damaged on its way; if the change is expected, record the new hash",
  });
}

/** Without a hash, this is all that tells a distribution from half of one, or from a server's sign-in page. */
export async function isWhole({ path, fileName }: Pick<StoredFile, "path" | "fileName">): Promise<boolean> {
  // Other kinds of archive need a program that may not be installed.
  if (!/\.(whl|zip|tar\.gz|tgz)$/.test(fileName)) return true;
  const { checkArchive } = await import("../../archive/extract.ts");
  return (await checkArchive(path, fileName).then(() => true, ignoreFailure)) ?? false;
}

/** Returns the verified file from the cache, its local path or the network. May throw a `DownloadError`. */
export async function fetchFile(
  { fileName, place, hashes }: LockedFile,
  context: FetchContext,
  cache: DownloadCache,
  credentials: Credentials,
): Promise<StoredFile> {
  const revealed = credentials.reveal(place);
  if (!isUrl(revealed) || /^file:\/\/(localhost)?\//.test(revealed)) {
    const path = isUrl(revealed) ? fileURLToPath(revealed) : resolve(context.cwd, revealed);
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new DownloadError("there is no such file");
    return checkHashes(hashedFile(path, fileName), hashes);
  }
  const request = ["file", hashes.length > 0 ? shownUrl(place) : place, hashes];
  const known = cache.find(hashes[0]?.replace("sha256:", "") ?? "", fileName) ?? cache.get(request)?.files[0];
  if (known && (hashes.length > 0 || (await isWhole(known)))) return known;
  const path = join(newScratchDir(context), "download");
  await download(revealed, path, {
    ...context,
    progress: (status) => context.progress(`${fileName.split("-")[0]}: ${status}`),
  });
  if (hashes.length === 0 && !(await isWhole({ path, fileName }))) {
    throw new Failure(
      "build",
      `\`${shownUrl(place)}\` gave something other than \`${fileName}\`, or only a part of it`,
      {
        hint: "build again; if the fault stays, check that the server needs no sign-in",
      },
    );
  }
  const stored = checkHashes(cache.add(path, fileName), hashes);
  if (hashes[0] !== `sha256:${stored.digest}`) cache.put(request, [stored]);
  return stored;
}
