import { isWithin } from "../fs/paths.ts";
import { errorCode, Failure } from "../support/failure.ts";
import { type Compression, compressionOf } from "./compression.ts";
import { Destination, writeNewFile } from "./destination.ts";
import { withInputFile } from "./input-file.ts";
import type { Member } from "./member.ts";
import { readTar } from "./tar.ts";
import { hasEndRecord, type Refuse } from "./zip-directory.ts";
import { ZipReader } from "./zip-reader.ts";

const MOST_UNPACKED_BYTES = 32 * 2 ** 30;
const MOST_UNPACKED_MEMBERS = 2_000_000;
const LONGEST_PATH = 4095;

interface ExtractOptions {
  /** Removed from the start of each name. A zip's other members are left out; a tar's are kept. */
  readonly stripPrefix?: string;
  readonly shownAs?: string;
  readonly signal?: AbortSignal;
}

function refusal(shownAs: string): Refuse {
  return (reason) => {
    throw new Failure("build", `cannot unpack \`${shownAs}\`: ${reason}`, {
      hint: "check where the archive came from",
    });
  };
}

function checkLimits(members: number, bytes: number, refuse: Refuse): void {
  if (members > MOST_UNPACKED_MEMBERS) refuse(`it has more members than the limit of ${MOST_UNPACKED_MEMBERS}`);
  if (bytes > MOST_UNPACKED_BYTES) refuse(`it would take more than the limit of ${MOST_UNPACKED_BYTES / 2 ** 30} GiB`);
}

/** Looks at the content, since a download's name often has no suffix. */
function formatOf(path: string, refuse: Refuse): "zip" | Compression {
  return withInputFile(path, (file) => {
    if (file.size === 0) refuse("it is empty");
    const start = file.peek(0, Math.min(file.size, 512));
    const compression = compressionOf(start);
    if (compression !== "none" || start.toString("latin1", 257, 262) === "ustar") return compression;
    return start.toString("latin1", 0, 4) === "PK\x03\x04" || hasEndRecord(file) ? "zip" : "none";
  });
}

async function* readZip(path: string, shownAs: string): AsyncGenerator<Member> {
  const zip = new ZipReader(path, shownAs);
  try {
    const bytes = zip.entries.reduce((sum, { size }) => sum + size, 0);
    checkLimits(zip.entries.length, bytes, refusal(shownAs));
    for (const entry of zip.entries) {
      const { name, kind, executable, size } = entry;
      if (kind === "file") yield { name, kind, executable, size, content: () => zip.stream(entry) };
      else if (kind === "directory") yield { name, kind };
      else yield { name, kind, target: size > LONGEST_PATH ? "" : zip.read(entry).toString() };
    }
  } finally {
    zip.close();
  }
}

const tidy = (name: string): string =>
  name
    .split("/")
    .filter((part) => part !== "" && part !== ".")
    .join("/");

function insidePath(name: string, refuse: Refuse): string {
  if (name.length > LONGEST_PATH || name.includes("\0")) refuse(`${JSON.stringify(name.slice(0, 60))} is no file name`);
  if (name.startsWith("/") || name.split("/").includes("..")) refuse(`\`${name}\` would land outside the directory`);
  return tidy(name);
}

/** The members of a zip or a tar, compressed or not, with normalised names. Enforces the limits. */
async function* readArchive(path: string, format: "zip" | Compression, shownAs: string): AsyncGenerator<Member> {
  const refuse = refusal(shownAs);
  let [members, bytes] = [0, 0];
  for await (const member of format === "zip" ? readZip(path, shownAs) : readTar(path, format, shownAs)) {
    if (member.kind === "file") bytes += member.size;
    checkLimits(++members, bytes, refuse);
    const name = insidePath(member.name, refuse);
    yield member.kind === "hardlink"
      ? { ...member, name, target: insidePath(member.target, refuse) }
      : { ...member, name };
  }
}

/**
 * Unpacks a zip or a tar into `dir`, with modes of 644 or 755. No member lands outside `dir` and no link leads out of
 * it: such an archive, or one over the limits, is a `Failure`, and what was unpacked before it stays.
 */
export async function extractArchive(path: string, dir: string, options: ExtractOptions = {}): Promise<void> {
  const { shownAs = path, signal } = options;
  const refuse = refusal(shownAs);
  const format = formatOf(path, refuse);
  const prefix = tidy(options.stripPrefix ?? "");
  const hasPrefix = (name: string): boolean => isWithin(name, prefix);
  const stripped = (name: string): string => (hasPrefix(name) ? tidy(name.slice(prefix.length)) : name);
  const destination = new Destination(dir, refuse);
  const leftOut = new Set<string>();
  let [unpacked, copiedBytes] = [0, 0];
  try {
    for await (const member of readArchive(path, format, shownAs)) {
      signal?.throwIfAborted();
      if (!hasPrefix(member.name) && (format === "zip" || prefix.startsWith(`${member.name}/`))) {
        leftOut.add(member.name.split("/", 1).join());
        continue;
      }
      const name = stripped(member.name);
      unpacked++;
      if (member.kind === "directory") destination.addDirectory(name || ".");
      else if (name === "") refuse(`\`${member.name}\` has no name left`);
      else if (member.kind === "file") await destination.addFile(name, member.executable, member.content());
      else if (member.kind === "symlink") destination.addSymlink(name, member.target);
      else copiedBytes += destination.addCopy(name, stripped(member.target));
      checkLimits(0, copiedBytes, refuse);
    }
    destination.finish();
  } catch (error) {
    throw errorCode(error) === "ENAMETOOLONG" ? refuse("a name in it is too long for this file system") : error;
  }
  if (unpacked === 0 && leftOut.size > 0) {
    throw new Failure("build", `nothing in \`${shownAs}\` starts with \`${prefix}\``, {
      hint: `correct \`strip_prefix\`; the archive holds ${[...leftOut].slice(0, 5).join(", ")}`,
    });
  }
}

/** Writes one member of a zip or a tar as the file `out`. */
export async function extractFile(path: string, name: string, out: string, shownAs = path): Promise<void> {
  for await (const member of readArchive(path, formatOf(path, refusal(shownAs)), shownAs)) {
    if (member.kind !== "file" || member.name !== tidy(name)) continue;

    return await writeNewFile(out, member.executable, member.content());
  }
  throw new Failure("build", `\`${shownAs}\` holds no file \`${name}\``, {
    hint: "give its whole path in the archive",
  });
}

/** Throws a `Failure` unless the file is a whole zip or tar. It reads a zip's directory, and all of a tar. */
export async function checkArchive(path: string, shownAs: string): Promise<void> {
  const format = formatOf(path, refusal(shownAs));
  if (format === "zip") return new ZipReader(path, shownAs).close();
  let members = 0;
  for await (const _ of readTar(path, format, shownAs)) members++;
  if (members === 0) refusal(shownAs)("it is not an archive, or is empty");
}
