import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type PackedData, packData } from "../archive/zip-writer.ts";
import { withChecksum, withoutChecksum } from "../fs/checksum.ts";
import { sha256 } from "../fs/digest.ts";
import { filesBelow, writeFileAtomically } from "../fs/read-write.ts";
import { compileSources, type PythonSource } from "../python/bytecode.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { getOrAdd } from "../support/collections.ts";
import { unlessSystemError } from "../support/failure.ts";
import { BOOTSTRAP_DIR, installedIdentity } from "../support/installation.ts";
import { compareText } from "../support/text.ts";
import { isModule } from "./format.ts";

const PACKAGE = ".bootstrap/_plzpex/";
const AT_THE_TOP = ["__main__.py", "__pex__.py"];
const STUB = "stub.py";
/** Every start reads all of the bootstrap, so bytecode is compressed if whatever runs it has `zlib` loaded anyway. */
const RARELY_RUN =
  /^\.bootstrap\/_plzpex\/(install\/|tools\/|(__init__|edited_pex|foreign_pex|imported|zip_fallback)\.)/;

/** The Python that runs inside a pex, ready to be written. */
export interface Bootstrap<Bytes = Uint8Array> {
  readonly digest: string;
  readonly members: readonly { readonly name: string; readonly data: PackedData<Bytes> }[];
  /** The text that follows `-c`. */
  readonly stub: string;
  /** The package's `__init__.py`, which the boot block holds. */
  readonly firstModule: { readonly source: string; readonly bytecode: Bytes };
}

function readSources(forTests: boolean): PythonSource[] {
  return [...filesBelow(BOOTSTRAP_DIR).keys()]
    .filter((name) => !name.includes("__pycache__/") && name !== STUB && (forTests || !name.startsWith("testing/")))
    .sort(compareText)
    .map((name) => ({
      path: AT_THE_TOP.includes(name) ? name : PACKAGE + name,
      bytes: readFileSync(join(BOOTSTRAP_DIR, name)),
    }));
}

async function pack(python: Interpreter, forTests: boolean): Promise<Bootstrap> {
  const sources = readSources(forTests);
  const files = sources.map(({ path, bytes }) => [path, sha256(bytes)]);
  // `__main__.py` gets no bytecode: Python would prefer it to the source when another tool has edited the zip.
  const modules = sources.filter(({ path }) => path.startsWith(PACKAGE) && isModule(path));
  const compiled = await compileSources(python, modules);
  const bytecode = new Map(compiled.map((bytes, i) => [`${modules[i]?.path}c`, bytes]));
  const firstBytecode = bytecode.get(`${PACKAGE}__init__.pyc`);
  if (!firstBytecode) throw new Error(`${BOOTSTRAP_DIR} has no __init__.py`);
  return {
    digest: sha256(JSON.stringify([files, python.cacheTag, python.magic, python.version])),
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

const encode = (bytes: Uint8Array): string => Buffer.from(bytes).toString("base64");
const decode = (text: string): Buffer => Buffer.from(text, "base64");

function withBytesAs<From, To>(bootstrap: Bootstrap<From>, convert: (bytes: From) => To): Bootstrap<To> {
  const { members, firstModule } = bootstrap;
  return {
    ...bootstrap,
    members: members.map(({ name, data }) => ({ name, data: { ...data, bytes: convert(data.bytes) } })),
    firstModule: { ...firstModule, bytecode: convert(firstModule.bytecode) },
  };
}

/** The result is cached in `record`, so that a link need not start Python or compress. */
async function cachedPack(python: Interpreter, forTests: boolean, record: string): Promise<Bootstrap> {
  const json = unlessSystemError(() => withoutChecksum(readFileSync(record)));
  if (json) return withBytesAs(JSON.parse(json.toString()) as Bootstrap<string>, decode);
  const bootstrap = await pack(python, forTests);
  const stored = withChecksum([Buffer.from(JSON.stringify(withBytesAs(bootstrap, encode)))]);
  unlessSystemError(() => writeFileAtomically(record, stored));
  return bootstrap;
}

const prepared = new Map<string, Promise<Bootstrap>>();

export function bootstrapFor(python: Interpreter, forTests: boolean, cacheDir: string): Promise<Bootstrap> {
  const makers = [installedIdentity().digest, python.cacheTag, python.magic, python.version];
  const key = sha256(JSON.stringify([makers, forTests]));
  const bootstrap = getOrAdd(prepared, key, () => cachedPack(python, forTests, join(cacheDir, "bootstrap-v1", key)));
  bootstrap.catch(() => prepared.delete(key));
  return bootstrap;
}
