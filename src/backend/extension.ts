// The three steps of `python_extension`. The first two pass on a zip of files at their repository paths, with a note.
import { readFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import type { ToolInput } from "../action/tool.ts";
import { extractArchive } from "../archive/extract.ts";
import { withZip } from "../archive/zip-reader.ts";
import { writeZip } from "../archive/zip-writer.ts";
import { relativeIfBelow } from "../fs/paths.ts";
import { fileMode, filesBelow, writeNewFile } from "../fs/read-write.ts";
import { hashedFile } from "../net/download-cache.ts";
import { builderFor, checkBuilt, newScratchDir, targetOf } from "../packages/client.ts";
import { isInside } from "../pex/first-party.ts";
import { sitePackagesPath } from "../python/wheel.ts";
import { Failure } from "../support/failure.ts";
import { FrontEnd } from "./front-end.ts";
import { type ProjectBuild, requestFor, stageInputs } from "./project-build.ts";
import { PLACEHOLDER_MARK, placeholderFor, type Selection, selectInputs } from "./select-inputs.ts";

const NOTE = ".plz/note.json";
const MARKED_PATH = new RegExp(`${PLACEHOLDER_MARK}([^"'\\n\\0]+?\\.py)`, "g");

interface BuiltFile {
  readonly bytes: Buffer;
  readonly executable: boolean;
}

type BuiltFiles = ReadonlyMap<string, BuiltFile>;

export interface ExtensionBuild extends ProjectBuild {
  /** Where the wheel's members belong, from the repository's root. */
  readonly importRoot: string;
}

export function select(inputs: ReadonlyMap<string, ToolInput>, folder: string, declared: string[], out: string): void {
  const realPathOf = (path: string): string => inputs.get(path)?.realPath ?? "";
  const project = { folder, files: new Set(inputs.keys()), read: (path: string) => readFileSync(realPathOf(path)) };
  const selection = selectInputs(project, declared);
  writeZip(out, (zip) => {
    zip.add(NOTE, JSON.stringify(selection), { store: true });
    for (const path of selection.kept)
      zip.addFile(path, realPathOf(path), { executable: inputs.get(path)?.executable, store: true });
    for (const path of selection.placeholders) zip.add(path, placeholderFor(path), { store: true });
  });
}

/** Builds the wheel, and gives those of its members that the tree lacked. A source wins, as in an editable install. */
async function addedByBuild(build: ExtensionBuild, tree: string, frontEnd: FrontEnd): Promise<BuiltFiles> {
  const sources = new Set(filesBelow(tree).keys());
  const wheel = await frontEnd.build("wheel");
  checkBuilt(hashedFile(wheel, basename(wheel)), (await builderFor(build.context)).python, targetOf(build.context));
  return withZip(wheel, (zip) => {
    const added = zip.entries.flatMap((entry): [string, BuiltFile][] => {
      const name = sitePackagesPath(entry.name);
      if (entry.kind === "directory" || !name || !isInside(name) || /^[^/]+\.dist-info\//.test(name)) return [];
      const path = join(build.importRoot, name);
      return sources.has(path) ? [] : [[path, { bytes: zip.read(entry), executable: entry.executable }]];
    });
    return new Map(added);
  });
}

const markedIn = (text: string): string[] => Array.from(text.matchAll(MARKED_PATH), ([, path = ""]) => path);

/** The note lists the files that the build needed and was not given. If there are any, the zip holds nothing else. */
export async function compile(build: ExtensionBuild, selected: string, out: string): Promise<void> {
  const tree = join(newScratchDir(build.context), "tree");
  await extractArchive(selected, tree);
  const { placeholders, omitted }: Selection = JSON.parse(readFileSync(join(tree, NOTE), "utf8"));
  const frontEnd = new FrontEnd({
    ...requestFor(build, tree),
    placeholders: placeholders.map((path) => join(tree, path)),
  });
  const needed = new Set<string>();
  const noteReads = (): void => {
    for (const path of frontEnd.placeholdersRead) needed.add(relative(tree, path));
  };
  const added = await addedByBuild(build, tree, frontEnd).catch((error: unknown): BuiltFiles => {
    if (!(error instanceof Failure)) throw error;
    const { output = "" } = error.details;
    const missed = omitted.filter((folder) =>
      new RegExp(`No such file.*\\b${basename(folder)}\\b|\\b${basename(folder)}\\b.*(not exist|not found)`).test(
        output,
      ),
    );
    for (const path of [...markedIn(output), ...missed]) needed.add(path);
    noteReads();
    if (needed.size === 0) throw error;
    return new Map();
  });
  noteReads();
  for (const { bytes } of added.values())
    if (bytes.includes(PLACEHOLDER_MARK)) for (const path of markedIn(bytes.toString())) needed.add(path);
  writeZip(out, (zip) => {
    zip.add(NOTE, JSON.stringify([...needed].sort()), { store: true });
    for (const [path, { bytes, executable }] of needed.size > 0 ? [] : added)
      zip.add(path, bytes, { executable, store: true });
  });
}

/** Writes the built files below `out`, at their paths from the project's folder. Gives the files that `compile` lacked. */
export async function finish(build: ExtensionBuild, compiled: string, out: string): Promise<string[]> {
  let [needed, added] = withZip(compiled, (zip): [string[], BuiltFiles] => {
    const [note, ...files] = zip.entries;
    const members = files.map(
      (entry) => [entry.name, { bytes: zip.read(entry), executable: entry.executable }] as const,
    );
    return [JSON.parse(note ? zip.read(note).toString() : "[]"), new Map(members)];
  });
  if (needed.length > 0) {
    const tree = stageInputs(build);
    added = await addedByBuild(build, tree, new FrontEnd(requestFor(build, tree)));
  }
  for (const [path, { bytes, executable }] of added) {
    if (!build.inputs.has(path))
      writeNewFile(join(out, relativeIfBelow(path, build.folder)), bytes, fileMode(executable));
  }
  return needed;
}
