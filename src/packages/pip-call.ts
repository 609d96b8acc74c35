// The work of the `pip` tool, which the `pins` tool repeats for other Pythons.

import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { ToolCall } from "../action/tool.ts";
import { inputPath } from "../action/tool-inputs.ts";
import { withZip } from "../archive/zip-reader.ts";
import { bareHash, digestFile } from "../fs/digest.ts";
import { readStart } from "../fs/read-write.ts";
import { withScratch } from "../fs/scratch.ts";
import { copyOut, type StoredFile } from "../net/download-cache.ts";
import { applies, parseRequirement } from "../python/requirement.ts";
import { wheelFits } from "../python/tags.ts";
import { describeWheel } from "../python/wheel.ts";
import { parseWheelName } from "../python/wheel-name.ts";
import { LIST, parseToolArguments, SWITCH, TEXT } from "../support/arguments.ts";
import { fetchContextOf, INDEX_FLAGS, type Pythons } from "./index-flags.ts";
import { checkHashes, passesHashes } from "./lock/fetch-file.ts";
import { PackageSource } from "./package-source.ts";
import { EDIT_FLAGS, writeEditedWheel } from "./wheel-edits.ts";

const FLAGS = {
  ...EDIT_FLAGS,
  ...INDEX_FLAGS,
  out: TEXT,
  "out-dir": TEXT,
  "as-published": SWITCH,
  from: TEXT,
  hash: LIST,
} as const;

export const parsePipArguments = (args: readonly string[]) => parseToolArguments("pip", FLAGS, args, Infinity);

/** A file that `--as-published` wrote, under a name with the right ending. */
function identify(path: string, name: string): StoredFile {
  const isZip = readStart(path, 2).toString() === "PK";
  const wheel = isZip ? withZip(path, (zip) => describeWheel(zip, name)) : undefined;
  return { path, digest: digestFile(path), fileName: wheel?.fileName ?? `${name}.${isZip ? "zip" : "tar.gz"}` };
}

/** Fetches each requirement whose marker holds, to the path that `outFor` gives. Tells whether there was any. */
export async function fetchRequirements(
  call: ToolCall,
  { flags, operands }: ReturnType<typeof parsePipArguments>,
  pythons: Pythons,
  outFor: (fileName: string) => string,
): Promise<boolean> {
  const requirements = operands
    .filter((text) => applies(parseRequirement(text), pythons.target.markers))
    .map((text) => text.replace(/\s*;.*/s, ""));
  const [first] = requirements;
  if (first === undefined) return false;
  const hashes = flags.hash.map(bareHash).map((hex) => `${hex.length === 40 ? "sha1" : "sha256"}:${hex}`);
  await withScratch(call.dir, async (scratch) => {
    const source = new PackageSource(fetchContextOf(call, flags, pythons, scratch));
    let files = flags.from
      ? [identify(inputPath(call, flags.from), parseRequirement(first).name)]
      : await source.fetch({ requirements });
    // `from` has lost its published name. If its inner tags are wrong, only the index knows the right ones.
    const [tags] = flags.from ? files.map(({ fileName }) => parseWheelName(fileName)?.tags) : [];
    if (tags && !wheelFits(tags, pythons.target)) files = await source.fetch({ requirements });
    // An index may have replaced the file since the resolution was cached.
    if (!files.every((file) => passesHashes(file, hashes))) files = await source.fetch({ requirements }, 0);
    for (const file of files) {
      if (flags["as-published"]) return copyOut(file.path, outFor(file.fileName));
      const { path, fileName } = await source.asWheel(checkHashes(file, hashes));
      await writeEditedWheel(call, path, fileName, outFor(fileName), flags);
    }
  });
  return true;
}

/** Where each wheel goes in `dir`, which is made. */
export function intoDirectory(dir: string): (fileName: string) => string {
  mkdirSync(dir, { recursive: true });
  return (fileName) => join(dir, fileName);
}
