import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { type InputFile, withInputFile } from "../archive/input-file.ts";
import { MAX_32, type ZipEntry } from "../archive/zip-format.ts";
import { withZip, type ZipReader } from "../archive/zip-reader.ts";
import type { ZipWriter } from "../archive/zip-writer.ts";
import { sha256 } from "../fs/digest.ts";
import { compileSources, type PythonSource } from "../python/bytecode.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { OUTPUT_SUFFIX } from "../python/output-names.ts";
import { Failure } from "../support/failure.ts";
import { isModule, isReserved, isResource, memberName, type PexInput } from "./format.ts";
import { type Manifest, readManifest, readWholeFragment } from "./fragment.ts";

interface Claim {
  /** The input that brought the file. */
  readonly origin: string;
  readonly digest: string;
}

/** A module that came without bytecode for this Python. Its source is written later, if it is not stripped. */
interface Uncompiled extends PythonSource {
  readonly withheld: boolean;
  readonly executable: boolean;
}

/** `//pkg:lib` for that library's fragment, and otherwise the path. */
function describeOrigin(origin: string): string {
  const [, pkg = "", name] =
    /^(?:(.*)\/)?\._*([^/#]+)[^/]*$/.exec(origin.slice(0, -OUTPUT_SUFFIX.fragment.length)) ?? [];
  return name && origin.endsWith(OUTPUT_SUFFIX.fragment) ? `\`//${pkg}:${name}\`` : `\`${origin}\``;
}

export function conflictingFiles(name: string, ...origins: string[]): Failure {
  return new Failure("build", `two different files would both be \`${name}\` in the pex`, {
    notes: origins.map((each) => ({ message: `one comes from ${describeOrigin(each)}` })),
    hint: "rename one of them, or depend on only one",
  });
}

export const isInside = (name: string): boolean => !/^\/|(^|\/)\.\.(\/|$)/.test(name);

/** A file that does not compile may be a template, or meant for another Python; if not, importing it will say so. */
export async function compileIgnoringErrors(
  python: Interpreter,
  sources: readonly PythonSource[],
): Promise<(Buffer | undefined)[]> {
  try {
    return await compileSources(python, sources);
  } catch (error) {
    if (!(error instanceof Failure && error.details.span)) throw error;
    if (sources.length === 1) return [undefined];
    return (await Promise.all(sources.map((source) => compileIgnoringErrors(python, [source])))).flat();
  }
}

/** Writes the repository's own files into a pex as they come, each once. One archive is open at a time. */
export class FirstPartyFiles {
  /** Whether some module has no source. */
  stripped = false;
  hasResources = false;
  askedToUnpack = false;
  /** The packages of libraries that hold resources, which can be named in `importlib.resources`. */
  readonly resourcePackages = new Set<string>();
  readonly importRoots = new Set<string>();
  readonly #claims = new Map<string, Claim>();
  readonly #uncompiled: Uncompiled[] = [];
  readonly #pex: ZipWriter;
  readonly #python: Interpreter | undefined;
  readonly #strip: boolean;

  /** With no `python`, there is no bytecode. */
  constructor(pex: ZipWriter, python: Interpreter | undefined, strip: boolean) {
    this.#pex = pex;
    this.#python = python;
    this.#strip = strip;
  }

  /** A stripped module counts under its source's name. */
  get names(): ReadonlyMap<string, unknown> {
    return this.#claims;
  }

  addArchive({ path, realPath }: PexInput): void {
    if (withInputFile(realPath, (file) => this.#addInOnePiece(path, file))) return;
    const add = (zip: ZipReader): void => {
      const manifest = readManifest(zip, path);
      if (manifest) this.#addFragment(zip, manifest, path);
      else this.#addPlainZip(zip, path);
    };
    withZip(realPath, add, path);
  }

  /** False if the pex has the file already, as it has each source of a library. */
  addFile(file: PexInput): boolean {
    const { path, executable, digest } = file;
    const name = memberName(path);
    if (this.#isStaleBytecode(name) || !this.#claim(name, digest(), path)) return false;
    if (isModule(name)) this.#addSource(name, readFileSync(file.realPath), executable);
    else this.#pex.addFile(name, file.realPath, { executable });
    return true;
  }

  async compileRemaining(): Promise<void> {
    const sources = this.#uncompiled.splice(0);
    const compiled = this.#python ? await compileIgnoringErrors(this.#python, sources) : [];
    for (const [i, { path, bytes, withheld, executable }] of sources.entries()) {
      const bytecode = this.#claims.has(`${path}c`) ? undefined : compiled[i];
      if (bytecode) this.#pex.add(`${path}c`, bytecode, { store: true });
      if (withheld && bytecode) this.stripped = true;
      else if (withheld) this.#pex.add(path, bytes, { executable });
    }
  }

  #addSource(path: string, bytes: Buffer, executable: boolean): void {
    if (!this.#strip) this.#pex.add(path, bytes, { executable });
    this.#uncompiled.push({ path, bytes, withheld: this.#strip, executable });
  }

  /** A faster `#addFragment` for when every member is kept. Returns false if one might not be. */
  #addInOnePiece(origin: string, file: InputFile): boolean {
    const whole = !this.#strip && this.#pex.position + file.size < MAX_32 && readWholeFragment(file);
    if (!whole) return false;
    const { manifest, block, names } = whole;
    if (!this.#canRun(manifest) || names.some((name) => this.#claims.has(name))) return false;
    this.#noteLibrary(manifest, origin);
    for (const [name, digest] of manifest.files) this.#claim(name, digest, origin);
    this.#pex.copyBlock(block, names);
    return true;
  }

  #canRun({ compiledFor }: Manifest): boolean {
    return compiledFor?.magic === this.#python?.magic;
  }

  #noteLibrary({ files, zipSafe, importRoot }: Manifest, origin: string): void {
    this.askedToUnpack ||= !zipSafe;
    if (importRoot) this.importRoots.add(importRoot);
    if (files.some(([name]) => isResource(name))) this.resourcePackages.add(posix.dirname(origin));
  }

  #addFragment(zip: ZipReader, manifest: Manifest, origin: string): void {
    const { files, compiledFor } = manifest;
    const fits = this.#canRun(manifest);
    this.#noteLibrary(manifest, origin);
    for (const [name, digest] of files) {
      if (this.#isStaleBytecode(name) || !this.#claim(name, digest, origin)) continue;
      const source = zip.find(name);
      const bytecode = isModule(name) ? zip.find(`${name}c`) : undefined;
      if (bytecode && fits && !this.#claims.has(bytecode.name)) {
        if (source && !this.#strip) this.#pex.copy(zip, source);
        else this.stripped = true;
        this.#pex.copy(zip, bytecode);
      } else if (!source) {
        throw this.#strippedForAnother(origin, compiledFor?.cacheTag);
      } else if (bytecode) {
        this.#addCompressedSource(zip, source);
      } else {
        this.#pex.copy(zip, source);
      }
    }
  }

  #addPlainZip(zip: ZipReader, origin: string): void {
    for (const entry of zip.entries) {
      const name = memberName(entry.name.replace(/^(\.\/)+/, ""));
      if (entry.kind === "directory" || (name.endsWith(".pyc") && zip.find(entry.name.slice(0, -1)))) continue;
      if (!isInside(name))
        throw new Failure("build", `\`${origin}\` holds \`${name}\`, which leads out of the archive`, {
          hint: "check where the archive came from, and build it again",
        });
      if (this.#isStaleBytecode(name) || !this.#claim(name, contentDigest(zip, entry), origin)) continue;
      if (isModule(name)) this.#addCompressedSource(zip, entry, name);
      else this.#pex.copy(zip, entry, name);
    }
  }

  #addCompressedSource(zip: ZipReader, entry: ZipEntry, path = entry.name): void {
    if (!this.#strip) this.#pex.copy(zip, entry, path);
    this.#uncompiled.push({ path, bytes: zip.read(entry), withheld: this.#strip, executable: entry.executable });
  }

  #isStaleBytecode(name: string): boolean {
    return name.endsWith(".pyc") && this.#claims.has(name.slice(0, -1));
  }

  /** False for a copy of a file that the pex has. */
  #claim(name: string, digest: string, origin: string): boolean {
    const earlier = this.#claims.get(name);
    if (earlier?.digest === digest) return false;
    if (earlier) throw conflictingFiles(name, earlier.origin, origin);
    if (isReserved(name)) {
      throw new Failure("build", `${describeOrigin(origin)} brings \`${name}\`, a name that the pex itself needs`, {
        hint: "rename it, or move it out of the repository's root",
      });
    }
    this.#claims.set(name, { origin, digest });
    this.hasResources ||= isResource(name);
    return true;
  }

  #strippedForAnother(origin: string, cacheTag: string | undefined): Failure {
    const message = `${describeOrigin(origin)} has only bytecode for ${cacheTag}, and this pex is for ${this.#python?.cacheTag ?? "another Python"}`;
    return new Failure("build", message, { hint: "give both the same `interpreter`, or remove `strip`" });
  }
}

/** A plain zip records no digests. Larger members are compared by size and checksum, and only with each other. */
const LARGEST_COMPARED = 16 << 20;

function contentDigest(zip: ZipReader, entry: ZipEntry): string {
  return entry.size <= LARGEST_COMPARED ? sha256(zip.read(entry)) : `${entry.size}:${entry.crc}`;
}
