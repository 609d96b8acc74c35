import { Failure, type SourceFile } from "../../support/failure.ts";
import { parseVersion } from "../version.ts";
import { normaliseName } from "../wheel-name.ts";
import { writeWheel } from "../wheel-writer.ts";
import { describeProject, entryPointsOf } from "./description.ts";
import type { ProjectTable } from "./project-table.ts";

type Header = readonly [name: string, value: string | undefined];

const headerLines = (headers: readonly Header[]): string =>
  headers.map(([name, value]) => (value ? `${name}: ${value.replace(/\s*\n\s*/g, " ")}\n` : "")).join("");

function descriptiveHeaders(description: ProjectTable): Header[] {
  const each = (name: string, path: string): Header[] => description.texts(path).map((value) => [name, value]);
  return [
    ["Summary", description.text("project.description")],
    ["License-Expression", description.text("project.license")],
    ["Requires-Python", description.text("project.requires-python")],
    ...each("Classifier", "project.classifiers"),
    ...description.entries("project.urls").map(([label, url]): Header => ["Project-URL", `${label}, ${url}`]),
    ...each("Requires-Dist", "project.dependencies"),
  ];
}

/** Writes a wheel that holds a project's metadata and none of its code. */
export function writeMetadataWheel(out: string, file: SourceFile, givenVersion: string | undefined): void {
  const description = describeProject([file]);
  const name = description.text("project.name");
  const version = givenVersion ?? description.text("project.version");
  if (!name || !/^[\w.-]+$/.test(name)) {
    throw new Failure("build", `\`${file.path}\` gives no valid name for the project`, {
      hint: "set `name` under `[project]`",
    });
  }
  if (!version || !parseVersion(version)) {
    throw new Failure("build", version ? `\`${version}\` is not a version` : `\`${file.path}\` gives no version`, {
      hint: "set `version` under `[project]`, or give the rule a `version`, such as `1.2.0`",
    });
  }
  const distInfo = `${normaliseName(name).replaceAll("-", "_")}-${version.replaceAll("-", "_")}.dist-info`;
  const groups = [...entryPointsOf(description)].map(
    ([group, entries]) => `[${group}]\n${entries.map(([key, reference]) => `${key} = ${reference}\n`).join("")}`,
  );
  const files = {
    METADATA: headerLines([
      ["Metadata-Version", "2.4"],
      ["Name", name],
      ["Version", version],
      ...descriptiveHeaders(description),
    ]),
    WHEEL: headerLines([
      ["Wheel-Version", "1.0"],
      ["Generator", "plzpex"],
      ["Root-Is-Purelib", "true"],
      ["Tag", "py3-none-any"],
    ]),
    "entry_points.txt": groups.join("\n"),
  };
  const members = Object.entries(files).map(
    ([member, text]) => [`${distInfo}/${member}`, { bytes: Buffer.from(text) }] as const,
  );
  writeWheel(out, distInfo, new Map(members));
}
