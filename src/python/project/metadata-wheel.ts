import { Failure, type SourceFile } from "../../support/failure.ts";
import { decodeLoosely } from "../../support/text.ts";
import { formatVersion, parseVersion } from "../version.ts";
import { normaliseName } from "../wheel-name.ts";
import { writeWheel } from "../wheel-writer.ts";
import { backendOf } from "./backend.ts";
import { coreMetadata, headerLines } from "./core-metadata.ts";
import { describeProject, entryPointsOf, PROJECT_FILES } from "./description.ts";
import { licenceFiles } from "./metadata-files.ts";

interface ProjectInputs {
  /** The file that names the project. */
  readonly file: SourceFile;
  /** The files that it refers to or goes with, by their paths from its folder. */
  readonly resources: ReadonlyMap<string, Buffer>;
  readonly version: string | undefined;
  /** The top-level packages and modules. */
  readonly modules: readonly string[];
}

/** Writes a wheel that holds a project's metadata and none of its code. */
export function writeMetadataWheel(
  out: string,
  { file, resources, version: givenVersion, modules }: ProjectInputs,
): void {
  // A README in an odd encoding is no reason to fail a build.
  const texts = new Map([...resources].map(([path, bytes]) => [path, decodeLoosely(bytes)]));
  const companions = PROJECT_FILES.filter((path) => texts.has(path)).map((path) => ({
    path,
    text: texts.get(path) ?? "",
  }));
  const description = describeProject([file, ...companions]);
  const name = description.text("project.name");
  const version = givenVersion ?? description.text("project.version");
  if (!name || !/^[\w.-]+$/.test(name)) {
    throw new Failure("build", `\`${file.path}\` gives no valid name for the project`, {
      hint: "set `name` under `[project]`",
    });
  }
  const parsed = parseVersion(version ?? "");
  if (!version || !parsed) {
    throw new Failure("build", version ? `\`${version}\` is not a version` : `\`${file.path}\` gives no version`, {
      hint: "set `version` under `[project]`, or give the rule a `version`, such as `1.2.0`",
    });
  }
  const stem = normaliseName(name).replaceAll("-", "_");
  const distInfo = `${stem}-${formatVersion(parsed)}.dist-info`;
  const groups = [...entryPointsOf(description)].map(
    ([group, entries]) => `[${group}]\n${entries.map(([key, reference]) => `${key} = ${reference}\n`).join("")}`,
  );
  const files = {
    METADATA: coreMetadata(
      description,
      backendOf(description) === "hatchling" ? version : formatVersion(parsed),
      texts,
    ),
    WHEEL: headerLines([
      ["Wheel-Version", "1.0"],
      ["Generator", "plzpex"],
      ["Root-Is-Purelib", "true"],
      ["Tag", "py3-none-any"],
    ]),
    "entry_points.txt": groups.join("\n"),
    // `packages_distributions` would otherwise look for the code in RECORD.
    "top_level.txt": (modules.length > 0 ? modules : [stem]).map((module) => `${module}\n`).join(""),
    ...Object.fromEntries(
      licenceFiles(description, [...texts.keys()]).map((path) => [`licenses/${path}`, resources.get(path)]),
    ),
  };
  const members = Object.entries(files).map(
    ([member, text]) => [`${distInfo}/${member}`, { bytes: Buffer.from(text ?? "") }] as const,
  );
  writeWheel(out, distInfo, new Map(members));
}
