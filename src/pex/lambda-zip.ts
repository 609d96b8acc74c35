// A zip for AWS Lambda, which unpacks it into one read-only folder on the search path. So it is laid out as
// site-packages is, with bytecode, and holds no bootstrap.
import { basename, dirname, join } from "node:path/posix";
import { importedPath } from "../archive/python-packages.ts";
import type { ZipEntry } from "../archive/zip-format.ts";
import { withZip, type ZipReader } from "../archive/zip-reader.ts";
import { ZipWriter } from "../archive/zip-writer.ts";
import type { Interpreter } from "../python/interpreter.ts";
import type { PythonTarget } from "../python/target-environment.ts";
import { sitePackagesPath } from "../python/wheel.ts";
import { Failure } from "../support/failure.ts";
import { compileIgnoringErrors, FirstPartyFiles, isInside } from "./first-party.ts";
import { isModule } from "./format.ts";
import type { PexContents } from "./link.ts";
import { checkNativeModules } from "./native-modules.ts";
import { chooseWheels } from "./variants.ts";

/** Lambda's limit for the unpacked function. */
const LARGEST_BYTES = 250 * 1024 * 1024;
/** The module of Lambda's default handler, `lambda_function.lambda_handler`. */
const DEFAULT_MODULE = "lambda_function";

export interface LambdaRequest extends PexContents {
  /** As `package.module:function`. */
  readonly handler: string;
  readonly python: Interpreter;
  readonly target: PythonTarget;
  readonly scratch: string;
}

class FlatZip {
  readonly zip: ZipWriter;
  readonly members = new Map<string, { readonly origin: string; readonly entry: ZipEntry }>();
  size = 0;
  readonly #python: Interpreter | undefined;

  /** With no `python`, there is no bytecode. */
  constructor(out: string, python: Interpreter | undefined) {
    this.zip = new ZipWriter(out);
    this.#python = python;
  }

  /** A member with no place is left out. */
  async addAll(path: string, origin: string, placeOf: (name: string) => string | undefined): Promise<void> {
    const sources = withZip(path, (from) =>
      from.entries.flatMap((entry) => {
        const name = entry.kind === "directory" ? undefined : placeOf(entry.name);
        const isAdded = name && isInside(name) && this.#add(from, entry, name, origin);
        return isAdded && this.#python && isModule(name) ? [{ path: name, bytes: from.read(entry) }] : [];
      }),
    );
    const compiled = this.#python ? await compileIgnoringErrors(this.#python, sources) : [];
    for (const [i, { path }] of sources.entries()) {
      if (!compiled[i]) continue;
      const name = `${basename(path, ".py")}.${this.#python?.cacheTag}.pyc`;
      this.zip.add(join(dirname(path), "__pycache__", name), compiled[i]);
      this.size += compiled[i].length;
    }
  }

  #add(from: ZipReader, entry: ZipEntry, name: string, origin: string): boolean {
    const earlier = this.members.get(name);
    if (name.includes("__pycache__/") || earlier?.entry.crc === entry.crc) return false;
    // Installers too let one of two wheels win.
    if (earlier?.origin.endsWith(".whl")) return false;
    if (earlier) {
      throw new Failure("build", `two different files would both be \`${name}\` in the zip`, {
        notes: [`\`${earlier.entry.name}\``, `\`${entry.name}\` of ${origin}`].map((each) => ({
          message: `one is ${each}`,
        })),
        hint: "rename one of them, or depend on only one",
      });
    }
    this.members.set(name, { origin, entry });
    this.zip.copy(from, entry, name);
    this.size += entry.size;
    return true;
  }
}

function addHandler({ zip, members }: FlatZip, handler: string): void {
  const [module = "", name] = handler.split(":");
  const stem = module.replaceAll(".", "/");
  if (![...members.keys()].some((each) => each.startsWith(`${stem}.`) || each === `${stem}/__init__.py`)) {
    throw new Failure("build", `the handler's module \`${module}\` is not in the zip`, {
      hint: "add its library to `deps`, and name the module as your code imports it",
    });
  }
  if (!members.has(`${DEFAULT_MODULE}.py`))
    zip.add(`${DEFAULT_MODULE}.py`, `from ${module} import ${name} as lambda_handler\n`);
}

/** Gives a warning if Lambda would refuse the result. */
export async function writeLambdaZip(out: string, request: LambdaRequest): Promise<string | undefined> {
  const { archives = [], files = [], distributions = [], python, target } = request;
  const codePath = join(request.scratch, "code.zip");
  const [codeZip, flat] = [new ZipWriter(codePath), new FlatZip(out, python.abi === target.abi ? python : undefined)];
  try {
    const code = new FirstPartyFiles(codeZip, python.abi === target.abi ? python : undefined, false);
    for (const archive of archives) code.addArchive(archive);
    for (const file of files) code.addFile(file);
    codeZip.finish();
    checkNativeModules(code.names, [target]);
    const written = new Set(codeZip.entries.map(({ name }) => name));
    const isDerived = (name: string): boolean => name.endsWith(".pyc") && written.has(name.slice(0, -1));
    await flat.addAll(codePath, "the repository", (name) =>
      isDerived(name) ? undefined : importedPath(name, code.importRoots),
    );
    for (const { input, wheel } of chooseWheels(distributions, [target]).wheels)
      await flat.addAll(input.realPath, wheel.fileName, sitePackagesPath);
    addHandler(flat, request.handler);
    flat.zip.finish();
  } finally {
    codeZip.discard();
    flat.zip.discard();
  }
  if (flat.size <= LARGEST_BYTES) return undefined;
  return `the zip unpacks to ${Math.round(flat.size / 2 ** 20)} MB, and Lambda takes 250 MB; depend on less, or deploy a \`python_image\``;
}
