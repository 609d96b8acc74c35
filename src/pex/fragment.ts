// A fragment is one library, compiled and compressed: a zip of the members that a pex will copy, and a manifest.

import { readFileSync } from "node:fs";
import type { InputFile } from "../archive/input-file.ts";
import { readBlock, type ZipBlock } from "../archive/zip-block.ts";
import type { ZipReader } from "../archive/zip-reader.ts";
import { writeZip } from "../archive/zip-writer.ts";
import { compileSources } from "../python/bytecode.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { isModule, memberName, type PexInput } from "./format.ts";

const FRAGMENT_FORMAT = 1;
const MANIFEST = ".bootstrap/FRAGMENT";

export interface Manifest {
  readonly format: number;
  readonly zipSafe: boolean;
  readonly importRoot?: string;
  /** The Python that the bytecode is for. */
  readonly compiledFor?: { readonly cacheTag: string; readonly magic: string };
  /** Each file's member name and SHA-256. A stripped module is listed under its source's name. */
  readonly files: readonly (readonly [name: string, digest: string])[];
}

export interface Library {
  /** Needed if there are sources. */
  readonly python?: Interpreter;
  /** Those that end in `.py` are compiled. */
  readonly sources: readonly PexInput[];
  readonly resources: readonly PexInput[];
  readonly strip: boolean;
  readonly zipSafe: boolean;
  /** A directory that a pex with this library searches for modules. */
  readonly importRoot?: string;
}

/** Throws a `Failure` with the place of the first syntax error. */
export async function packFragment(out: string, library: Library): Promise<void> {
  const { python, sources, resources, strip, zipSafe, importRoot } = library;
  const modules = sources
    .filter(({ path }) => isModule(path))
    .map(({ path, realPath }) => ({ path, bytes: readFileSync(realPath) }));
  const bytecode = python ? await compileSources(python, modules) : [];
  const compiled = new Map(modules.map(({ path, bytes }, i) => [path, { source: bytes, bytecode: bytecode[i] }]));
  const byPath = new Map([...sources, ...resources].map((file) => [file.path, file]));
  const files = [...byPath.values()]
    .filter(({ path }) => !(path.endsWith(".pyc") && byPath.has(path.slice(0, -1))))
    .sort((a, b) => compareText(a.path, b.path));
  const manifest: Manifest = {
    format: FRAGMENT_FORMAT,
    zipSafe,
    importRoot,
    compiledFor: python && { cacheTag: python.cacheTag, magic: python.magic },
    files: files.map((file) => [memberName(file.path), file.digest()]),
  };
  writeZip(out, (zip) => {
    zip.add(MANIFEST, JSON.stringify(manifest), { store: true });
    for (const { path, realPath, executable } of files) {
      const [name, module] = [memberName(path), compiled.get(path)];
      if (!module?.bytecode) {
        zip.addFile(name, realPath, { executable });
        continue;
      }
      if (!strip) zip.add(name, module.source, { executable });
      // Stored, so that a start need not load zlib.
      zip.add(`${name}c`, module.bytecode, { store: true });
    }
  });
}

interface WholeFragment {
  readonly manifest: Manifest;
  readonly block: ZipBlock;
  /** Of the block's members. */
  readonly names: readonly string[];
}

/** The usual kind of fragment: small, and with both source and bytecode for each module. Nothing for any other file. */
export function readWholeFragment(file: InputFile): WholeFragment | undefined {
  const block = readBlock(file, MANIFEST);
  const manifest = block && (JSON.parse(block.manifest.toString()) as Manifest);
  if (!block || manifest?.format !== FRAGMENT_FORMAT) return undefined;
  const names: string[] = [];
  for (const [name] of manifest.files) {
    if (name.endsWith(".pyc")) return undefined;
    names.push(name);
    if (isModule(name)) names.push(`${name}c`);
  }
  return names.length === block.records.length ? { manifest, block, names } : undefined;
}

/** Returns nothing for a plain zip, such as a custom rule makes with arcat. */
export function readManifest(zip: ZipReader, shownAs: string): Manifest | undefined {
  const [first] = zip.entries;
  if (first?.name !== MANIFEST) return undefined;
  const manifest = JSON.parse(zip.read(first).toString()) as Manifest;
  if (manifest.format === FRAGMENT_FORMAT) return manifest;
  throw new Failure("build", `\`${shownAs}\` is a fragment of format ${manifest.format}, not ${FRAGMENT_FORMAT}`, {
    hint: "build it and the pex with the same version of plzpex",
  });
}
