import { lstatSync, readFileSync, readlinkSync, statSync } from "node:fs";
import { dirname, posix } from "node:path";
import { extractArchive } from "../archive/extract.ts";
import { ZipWriter } from "../archive/zip-writer.ts";
import { filesBelow, readStart } from "../fs/read-write.ts";
import { withScratch } from "../fs/scratch.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { minorVersion } from "../python/target-environment.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { EMBEDDED_FORMAT, type InterpreterFacts } from "./embedded.ts";
import { compileIgnoringErrors } from "./first-party.ts";
import { isModule } from "./format.ts";

/** Where each file or link lies, by its relative path. */
export type Files = ReadonlyMap<string, string>;

const LANDMARK = /^(|.*\/)lib\/python(3\.\d+t?)\/os\.pyc?$/;
/** No program needs these, and they are half of a full installation. Timestamped bytecode would be stale. */
const LEFT_OUT = /(^|\/)__pycache__\/|^lib\/python[^/]*\/test\/|^lib\/(python[^/]*\/config-[^/]*\/)?libpython[^/]*\.a$/;
const ELF_MACHINES: Readonly<Record<number, string>> = { 62: "amd64", 183: "arm64" };

function describeProgram(path: string): Pick<InterpreterFacts, "arch" | "loader"> {
  const start = readStart(path, 4096);
  if (start.length < 20 || start.toString("latin1", 0, 4) !== "\x7fELF") return {};
  const [, loader] = /(\/[\w/.-]*\/ld-[\w.-]+)\0/.exec(start.toString("latin1")) ?? [];
  return { arch: ELF_MACHINES[start.readUInt16LE(18)], loader };
}

/** The installation's own files, wherever among `files` it lies. */
function findInstallation(files: Files, shownAs: string): { own: Files; facts: InterpreterFacts } {
  for (const name of [...files.keys()].sort((a, b) => a.length - b.length || compareText(a, b))) {
    const [, prefix = "", version] = LANDMARK.exec(name) ?? [];
    const program = [`bin/python${version}`, "bin/python3", "bin/python"].find((each) => files.has(prefix + each));
    if (version === undefined || program === undefined) continue;
    const inside = [...files].filter(([path]) => path.startsWith(prefix)).sort(([a], [b]) => compareText(a, b));
    const own = new Map(inside.map(([path, place]) => [path.slice(prefix.length), place]));
    return { own, facts: { format: EMBEDDED_FORMAT, program, version, ...describeProgram(own.get(program) ?? "") } };
  }
  throw new Failure(
    "build",
    `\`${shownAs}\` holds no Python: no directory in it has both \`bin/python3\` and \`lib/python3.X/os.py\``,
    {
      hint: "give a whole installation that can be moved, such as an `install_only` archive of python-build-standalone; a virtual environment is not one",
    },
  );
}

/** The interpreter of the installation that lies anywhere below `dir`. */
export function programIn(dir: string, shownAs: string): string {
  const { own, facts } = findInstallation(filesBelow(dir), shownAs);
  return own.get(facts.program) as string;
}

/** A link that leads out of the installation is replaced by its file, or left out. True if the member is a file. */
function addMember(zip: ZipWriter, name: string, path: string, program: string): boolean {
  const target = lstatSync(path).isSymbolicLink() ? readlinkSync(path) : undefined;
  if (target && !target.startsWith("/") && !/^\.\.(\/|$)/.test(posix.join(posix.dirname(name), target))) {
    zip.addSymlink(name, target);
    return false;
  }
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) return false;
  zip.addFile(name, path, { executable: name === program || (stats.mode & 0o100) !== 0 });
  return true;
}

async function addBytecode(zip: ZipWriter, files: readonly [string, string][], python: Interpreter): Promise<void> {
  const sources = files
    .filter(([name]) => isModule(name) && /^lib\/python[^/]*\/(?!site-packages\/)/.test(name))
    .map(([name, path]) => ({ path: name, bytes: readFileSync(path) }));
  const compiled = await compileIgnoringErrors(python, sources);
  for (const [i, { path }] of sources.entries()) {
    const name = `${posix.dirname(path)}/__pycache__/${posix.basename(path, ".py")}.${python.cacheTag}.pyc`;
    if (compiled[i]) zip.add(name, compiled[i]);
  }
}

/** Writes the zip that a pex embeds. Its standard library gets bytecode if `python` has the same minor version. */
export async function packInterpreterFiles(
  out: string,
  files: Files,
  python: Interpreter,
  shownAs: string,
): Promise<void> {
  const { own, facts } = findInstallation(files, shownAs);
  const zip = new ZipWriter(out);
  try {
    const added = [...own].filter(([name, path]) => !LEFT_OUT.test(name) && addMember(zip, name, path, facts.program));
    if (facts.version.replace(/t$/, "") === minorVersion(python)) await addBytecode(zip, added, python);
    zip.finish(() => JSON.stringify(facts));
  } finally {
    zip.discard();
  }
}

/** Packs the interpreter in a directory or an archive. */
export async function packInterpreter(
  out: string,
  source: string,
  python: Interpreter,
  shownAs = source,
): Promise<void> {
  if (statSync(source).isDirectory()) return packInterpreterFiles(out, filesBelow(source), python, shownAs);
  await withScratch(dirname(out), async (scratch) => {
    await extractArchive(source, scratch, { shownAs });
    await packInterpreterFiles(out, filesBelow(scratch), python, shownAs);
  });
}
