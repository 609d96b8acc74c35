// Takes the wheels out of a pex, whichever tool made it and in whichever layout.
// The pex tool keeps a wheel installed: as a folder or a zip, with what is not imported under `.prefix`.
import { copyFileSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { withZip } from "../../archive/zip-reader.ts";
import { kindOf, requirePath } from "../../fs/given-paths.ts";
import { filesBelow } from "../../fs/read-write.ts";
import { parseEntryPoints } from "../../python/metadata.ts";
import { DEPS_FOLDER } from "../../python/output-names.ts";
import { wheelFits } from "../../python/tags.ts";
import type { PythonTarget } from "../../python/target-environment.ts";
import { parseWheelName } from "../../python/wheel-name.ts";
import { unpackWheel, type WheelMember, writeWheel } from "../../python/wheel-writer.ts";
import { Failure } from "../../support/failure.ts";
import { compareText } from "../../support/text.ts";

const LAYOUT_FILE = ".layout.json";
const ADDED_BY_PEX = /^(\.layout\.json$|[^/]+\.pex-info\/|[^/]+\.dist-info\/(INSTALLER|REQUESTED)$)|__pycache__\//;
const SCHEMES: readonly (readonly [RegExp, string])[] = [
  [/^\.prefix\/bin\//, "scripts"],
  [/^\.prefix\/include\/site\/[^/]+\/[^/]+\//, "headers"],
  [/^\.prefix\/purelib\//, "purelib"],
  [/^\.prefix\/platlib\//, "platlib"],
  [/^\.prefix\/(data\/)?/, "data"],
];

function packInstalledWheel(dir: string, out: string): void {
  const files = filesBelow(dir);
  const distInfo = readdirSync(dir).find((name) => name.endsWith(".dist-info")) ?? "";
  const entryPoints = files.get(`${distInfo}/entry_points.txt`);
  const groups = parseEntryPoints(entryPoints ? readFileSync(entryPoints, "utf8") : "");
  const generated = ["console_scripts", "gui_scripts"].flatMap((group) => [...(groups.get(group)?.keys() ?? [])]);
  const members = new Map<string, WheelMember>();
  for (const [name, path] of files) {
    if (ADDED_BY_PEX.test(name) || generated.some((script) => name === `.prefix/bin/${script}`)) continue;
    const [start, scheme] = SCHEMES.find(([pattern]) => pattern.test(name)) ?? [];
    const member = start ? `${distInfo.replace(/dist-info$/, "data")}/${scheme}/${name.replace(start, "")}` : name;
    members.set(member, { path, executable: (statSync(path).mode & 0o100) !== 0 });
  }
  writeWheel(out, distInfo, members);
}

async function asWheel(place: string, out: string): Promise<void> {
  if (kindOf(place) === "folder") packInstalledWheel(place, out);
  else if (!withZip(place, (zip) => zip.find(LAYOUT_FILE))) copyFileSync(place, out);
  else {
    await unpackWheel(place, `${out}.unpacked`);
    packInstalledWheel(`${out}.unpacked`, out);
  }
}

/** A pex may be for several platforms. A project with no wheel that fits is kept, so that linking names the fault. */
function forTarget(names: readonly string[], target: PythonTarget): string[] {
  const fits = (name: string): boolean => wheelFits(parseWheelName(name)?.tags ?? [], target);
  const projects = new Set(names.filter(fits).map((name) => parseWheelName(name)?.name));
  return names.filter((name) => fits(name) || !projects.has(parseWheelName(name)?.name));
}

/** Writes the wheels into the empty folder `scratch`, and gives their paths. */
export async function wheelsOfPex(pex: string, target: PythonTarget, scratch: string): Promise<string[]> {
  const root = kindOf(pex) === "folder" ? pex : join(scratch, "pex");
  const isWanted = (name: string): boolean => name.startsWith(DEPS_FOLDER) || name === "PEX-INFO";
  if (root !== pex) await unpackWheel(requirePath("file", pex, "--pex-repository"), root, isWanted);
  if (kindOf(join(root, "PEX-INFO")) !== "file")
    throw new Failure("usage", `\`${pex}\` is not a pex: it has no PEX-INFO`, {
      hint: "name one that `plz pex` or `pex` has built",
    });
  const deps = join(root, DEPS_FOLDER);
  const names = kindOf(deps) === "folder" ? readdirSync(deps).filter((name) => name.endsWith(".whl")) : [];
  const chosen = forTarget(names.sort(compareText), target);
  for (const name of chosen) await asWheel(join(deps, name), join(scratch, name));
  return chosen.map((name) => join(scratch, name));
}
