import { readdirSync, readFileSync, renameSync } from "node:fs";
import { join, relative } from "node:path";
import { withZip } from "../archive/zip-reader.ts";
import { type PackedData, packData, writeZip } from "../archive/zip-writer.ts";
import { compileSources, type PythonSource } from "../python/bytecode.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { sha256 } from "../support/digest.ts";
import { temporarySibling } from "../support/files.ts";
import { BOOTSTRAP_DIR } from "../support/installation.ts";
import { compareText } from "../support/text.ts";
import { isModule } from "./format.ts";

const PACKAGE = ".bootstrap/_plzpex/";
const STUB = "stub.py";
/** Every start reads all of the bootstrap, so bytecode is compressed if whatever runs it has `zlib` loaded anyway. */
const RARELY_RUN = /^\.bootstrap\/_plzpex\/(install\/|tools\/|(__init__|edited|unwritable)\.)/;

/** The Python that runs inside a pex, ready to be written. */
export interface Bootstrap {
  readonly digest: string;
  readonly members: readonly { readonly name: string; readonly data: PackedData }[];
  /** The text that follows `-c`. */
  readonly stub: string;
  /** The package's `__init__.py`, which the boot block holds. */
  readonly firstModule: { readonly source: string; readonly bytecode: Buffer };
}

function readSources(forTests: boolean): PythonSource[] {
  return readdirSync(BOOTSTRAP_DIR, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !entry.parentPath.endsWith("__pycache__"))
    .map((entry) => relative(BOOTSTRAP_DIR, join(entry.parentPath, entry.name)))
    .filter((name) => name !== STUB && (forTests || !name.startsWith("testing/")))
    .sort(compareText)
    .map((name) => ({
      path: name === "__main__.py" ? name : PACKAGE + name,
      bytes: readFileSync(join(BOOTSTRAP_DIR, name)),
    }));
}

function remember(record: string, bytecode: ReadonlyMap<string, Buffer>): void {
  const temporary = temporarySibling(record);
  try {
    writeZip(temporary, (zip) => {
      for (const [name, bytes] of bytecode) zip.add(name, bytes, { store: true });
    });
    renameSync(temporary, record);
  } catch {
    // An unwritable cache only costs the next link a compilation.
  }
}

/** By member name. Kept in `record`, so that a link need not start Python. */
async function bytecodeOf(
  modules: readonly PythonSource[],
  python: Interpreter,
  record: string,
): Promise<Map<string, Buffer>> {
  try {
    const kept = withZip(record, (zip) => new Map(zip.entries.map((entry) => [entry.name, zip.read(entry)])));
    if (kept.size === modules.length && modules.every(({ path }) => kept.has(`${path}c`))) return kept;
  } catch {
    // Missing or damaged: it is made again.
  }
  const compiled = await compileSources(python, modules);
  const bytecode = new Map(compiled.map((bytes, i) => [`${modules[i]?.path}c`, bytes]));
  remember(record, bytecode);
  return bytecode;
}

async function prepare(python: Interpreter, forTests: boolean, cacheDir: string): Promise<Bootstrap> {
  const sources = readSources(forTests);
  const files = sources.map(({ path, bytes }) => [path, sha256(bytes)]);
  const digest = sha256(JSON.stringify([files, python.cacheTag, python.magic, python.version]));
  // `__main__.py` gets no bytecode: Python would prefer it to the source when another tool has edited the zip.
  const modules = sources.filter(({ path }) => path.startsWith(PACKAGE) && isModule(path));
  const bytecode = await bytecodeOf(modules, python, join(cacheDir, "bootstrap-v1", `${digest}.zip`));
  const firstBytecode = bytecode.get(`${PACKAGE}__init__.pyc`);
  if (!firstBytecode) throw new Error(`${BOOTSTRAP_DIR} has no __init__.py`);
  return {
    digest,
    members: [
      ...sources.map(({ path, bytes }) => ({ name: path, data: packData(bytes) })),
      ...[...bytecode].map(([name, bytes]) => ({ name, data: packData(bytes, !RARELY_RUN.test(name)) })),
    ],
    stub: readFileSync(join(BOOTSTRAP_DIR, STUB), "utf8")
      .replace(/^#.*\n/gm, "")
      .trimEnd(),
    firstModule: { source: readFileSync(join(BOOTSTRAP_DIR, "__init__.py"), "utf8"), bytecode: firstBytecode },
  };
}

const prepared = new Map<string, Promise<Bootstrap>>();

export function bootstrapFor(python: Interpreter, forTests: boolean, cacheDir: string): Promise<Bootstrap> {
  const key = JSON.stringify([python.cacheTag, python.magic, python.version, forTests]);
  const bootstrap = prepared.get(key) ?? prepare(python, forTests, cacheDir);
  prepared.set(key, bootstrap);
  return bootstrap;
}
