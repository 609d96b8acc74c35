// With no index, and only directories to look in, a pinned wheel is found by its name alone.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { digestFile } from "../fs/digest.ts";
import type { StoredFile } from "../net/download-cache.ts";
import { parseRequirement } from "../python/requirement.ts";
import { bestWheel, compatibleTags } from "../python/tags.ts";
import type { PythonTarget } from "../python/target-environment.ts";
import { parseWheelName } from "../python/wheel-name.ts";
import type { FetchRequest } from "./client.ts";
import { localPath } from "./index-settings.ts";
import { valuesOf } from "./pip-flags.ts";

const PIN = /^[\w.-]+(\[[\w.,-]*\])?==[\w.!]+$/;

/** Hashing takes longer than all the rest, and most callers never ask. */
function inPlace(fileName: string, path: string): StoredFile {
  let digest: string | undefined;
  return {
    fileName,
    path,
    get digest() {
      digest ??= digestFile(path);
      return digest;
    },
  };
}

/** Returns nothing if uv or pip might choose otherwise, or would report an error. */
export function findInDirectories(
  wanted: FetchRequest,
  flags: readonly string[],
  target: PythonTarget,
  cwd: string,
): StoredFile[] | undefined {
  const { requirements, transitive, constraints = [], hashes = [] } = wanted;
  const dirs = valuesOf(flags, "find-links").map((place) => localPath(place, cwd) ?? "");
  const isPlain = flags.every((flag) => /^--(no-index$|(find-links|(extra-)?index-url|trusted-host)=)/.test(flag));
  if (!flags.includes("--no-index") || !isPlain || transitive || constraints.length + hashes.length > 0)
    return undefined;
  if (!dirs.every((dir) => dir && statSync(dir, { throwIfNoEntry: false })?.isDirectory())) return undefined;
  const offered = dirs.flatMap((dir) => readdirSync(dir).map((name) => inPlace(name, join(dir, name))));
  const found = requirements.flatMap((text) => {
    if (!PIN.test(text)) return [];
    const { name, specifiers } = parseRequirement(text);
    const releases = offered.filter(({ fileName }) => parseWheelName(fileName)?.name === name);
    // `==1.0` also takes `1.0+local`, and prefers it.
    if (releases.some(({ fileName }) => fileName.includes("+"))) return [];
    const pinned = releases.filter(({ fileName }) => parseWheelName(fileName)?.version === specifiers[0]?.version);
    return bestWheel(pinned, compatibleTags(target)) ?? [];
  });
  return found.length === requirements.length ? found : undefined;
}
