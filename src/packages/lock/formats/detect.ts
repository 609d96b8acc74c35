// Chooses the reader for a lock file. A new format is a file in this folder that returns a `Lock`, and a case here.

import { sha256 } from "../../../fs/digest.ts";
import { lockFault, parseToml } from "../../../python/toml.ts";
import { parseSpecifiers } from "../../../python/version.ts";
import { atSpan, Failure } from "../../../support/failure.ts";
import { hasLogin } from "../../../support/secret.ts";
import { decodeSource } from "../../../support/text.ts";
import type { ReadFile } from "../../requirements-file.ts";
import { isUrl } from "../fields.ts";
import type { Lock, LockEntry, LockedFile } from "../lock.ts";
import { isPexLock, type PathMappings, readPexLock } from "./pex-lock.ts";
import { readPylock } from "./pylock.ts";
import { readPinnedRequirements } from "./requirements-txt.ts";
import { readUvLock } from "./uv-lock.ts";
import { withUvSettings } from "./uv-settings.ts";

const TOML_LOCK = /^(\[\[packages?\]\]|(lock-)?version = )/m;

function readAnyFormat(path: string, read: ReadFile, mappings: PathMappings): Lock {
  const bytes = read(path);
  if (!bytes) throw new Failure("usage", `there is no lock file \`${path}\``, { hint: "check the path" });
  const file = decodeSource(path, bytes);
  if (isPexLock(file)) return atSpan({ file, start: 0, end: 1 }, () => readPexLock(file, mappings));
  if (
    !/\.(lock|toml)$/.test(path) ||
    (path.endsWith(".lock") && !path.endsWith("uv.lock") && !TOML_LOCK.test(file.text))
  ) {
    return readPinnedRequirements(path, read);
  }
  const lock = atSpan({ file, start: 0, end: 1 }, () => {
    const top = parseToml(file);
    const reader = top.raw("lock-version") ? readPylock : top.raw("version") ? readUvLock : undefined;
    if (!reader) {
      throw lockFault(
        "this is neither a uv.lock nor a pylock.toml",
        "make one with `uv lock`, or export a pinned requirements.txt from your own tool",
      );
    }
    const lock = reader(file, top);
    if (!parseSpecifiers(lock.requiresPython ?? "")) throw lockFault("`requires-python` is not a range of versions");
    return lock;
  });
  return lock.shape === "graph" ? withUvSettings(lock, read) : lock;
}

/** A file that lies beside the lock can change under its name, so its content becomes part of the pin. */
function withLocalHashes(entry: LockEntry, read: ReadFile): LockEntry {
  const { source } = entry;
  if (source.kind !== "files") return entry;
  const hashed = (file: LockedFile): LockedFile => {
    const bytes = file.hashes.length > 0 || isUrl(file.place) ? undefined : read(file.place);
    return bytes ? { ...file, hashes: [`sha256:${sha256(bytes)}`] } : file;
  };
  return { ...entry, source: { ...source, files: source.files.map(hashed) } };
}

/** Reads a uv.lock, a pylock.toml, a pex lock or a pinned requirements file. Every other path starts where `path` does. */
export function readLock(path: string, read: ReadFile, mappings: PathMappings = new Map()): Lock {
  const credentialsIn = new Set<string>();
  const noting: ReadFile = (each) => {
    const bytes = read(each);
    const text = bytes?.toString("latin1").replaceAll("\0", "") ?? "";
    if (hasLogin(text)) credentialsIn.add(each);
    return bytes;
  };
  const lock = readAnyFormat(path, noting, mappings);
  return {
    ...lock,
    entries: lock.entries.map((entry) => withLocalHashes(entry, read)),
    credentialsIn: [...credentialsIn],
  };
}
