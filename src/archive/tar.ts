import { rmSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import type { ExtractEvents, Pack } from "tar-stream";
import { Failure } from "../support/failure.ts";
import { type Compression, readDecompressed, writeCompressed } from "./compression.ts";
import type { Member } from "./member.ts";

const BLOCK = 512;
/** The time and owner that Please's tarballs have. */
const FIXED_TIME = new Date(Date.UTC(2000, 0, 1));
const NOBODY = { uid: 65534, gid: 65534, uname: "nobody", gname: "nobody" };

// The library's streams work with Node's, but are not typed as such.
const asChunks = (stream: unknown): AsyncIterable<Uint8Array> => stream as AsyncIterable<Uint8Array>;
const asWritable = (stream: unknown): NodeJS.WritableStream => stream as NodeJS.WritableStream;

function unreadable(shownAs: string, error: unknown): unknown {
  if (error instanceof Failure || !(error instanceof Error)) return error;
  return new Failure("build", `cannot read \`${shownAs}\`: it is damaged, cut short, or not a zip or tar archive`, {
    output: error.message,
    hint: "check where the file came from, and fetch or build it again",
  });
}

/** Nothing for devices and pipes. */
function memberOf(header: ExtractEvents["entry"][0], content: () => AsyncIterable<Uint8Array>): Member | undefined {
  const { name, type, linkname: target, mode, uid, gid, size } = header;
  if (type === "directory") return { name, kind: type, ownership: { mode: mode & 0o7777, uid, gid } };
  if (type === "symlink" || type === "link") return { name, kind: type === "link" ? "hardlink" : type, target };
  if (type !== "file" && type !== "contiguous-file") return undefined;
  return { name, kind: "file", executable: (mode & 0o111) !== 0, size, content };
}

/** `mayLackPadding` allows the archive to end right after its last member's content, as image layers may. */
export async function* readTar(
  path: string,
  compression: Compression,
  shownAs = path,
  mayLackPadding = false,
): AsyncGenerator<Member> {
  let [length, needed] = [0, 0];
  async function* padded(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    for await (const chunk of chunks) {
      length += chunk.length;
      yield chunk;
    }
    if (mayLackPadding && length % BLOCK > 0) yield Buffer.alloc(BLOCK - (length % BLOCK));
  }
  const parser = (await import("tar-stream")).extract({ allowUnknownFormat: true } as object);
  // An error here destroys the parser, and so comes out of the loop.
  const fed = pipeline(padded(readDecompressed(path, compression)), asWritable(parser)).catch(
    (error: unknown) => error,
  );
  async function* guarded(stream: unknown): AsyncIterable<Uint8Array> {
    try {
      yield* asChunks(stream);
    } catch (error) {
      throw unreadable(shownAs, error);
    }
  }
  try {
    for await (const entry of parser) {
      needed = (entry as typeof entry & { offset: number }).offset + BLOCK + entry.header.size;
      const member = memberOf(entry.header, () => guarded(entry));
      if (member) yield member;
      entry.resume();
    }
    const unfed = await fed;
    if (unfed) throw unfed;
    if (mayLackPadding && needed > length) throw new Error("its last member is incomplete");
  } catch (error) {
    throw unreadable(shownAs, error);
  } finally {
    parser.destroy();
  }
}

async function append(packer: Pack, member: Member): Promise<void> {
  const { name, ownership } = member;
  const executable = member.kind === "directory" || (member.kind === "file" && member.executable);
  const common = { name, mtime: FIXED_TIME, mode: executable ? 0o755 : 0o644, ...(ownership ?? NOBODY) };
  if (member.kind === "file") {
    return pipeline(member.content(), asWritable(packer.entry({ ...common, size: member.size })));
  }
  const fields =
    member.kind === "directory"
      ? ({ type: "directory" } as const)
      : ({ type: member.kind === "symlink" ? "symlink" : "link", mode: 0o777, linkname: member.target } as const);
  return new Promise((resolve, reject) => {
    packer.entry({ ...common, ...fields }, (error) => (error ? reject(error) : resolve()));
  });
}

async function* watched(chunks: AsyncIterable<Uint8Array>, watch: (chunk: Uint8Array) => void) {
  for await (const chunk of chunks) {
    watch(chunk);
    yield chunk;
  }
}

/**
 * In the order given, with one time. A member with no `ownership` is nobody's, with a mode of 644 or 755. `watch` sees
 * the bytes before they are compressed. Leaves no file if it fails.
 */
export async function writeTar(
  path: string,
  members: Iterable<Member>,
  compression: "none" | "gzip" | "xz",
  watch: (chunk: Uint8Array) => void = () => {},
): Promise<void> {
  const packer = (await import("tar-stream")).pack();
  const fill = async (): Promise<void> => {
    for (const member of members) await append(packer, member);
    packer.finalize();
  };
  const filled = fill().catch((error: Error) => packer.destroy(error));
  try {
    await writeCompressed(path, compression, watched(asChunks(packer), watch));
    await filled;
  } catch (error) {
    rmSync(path, { force: true });
    throw error;
  }
}
