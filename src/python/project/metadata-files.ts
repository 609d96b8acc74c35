// The files that a project's metadata is made from, besides the one that describes it.

import { posix } from "node:path";
import { globMatcher } from "../../fs/glob.ts";
import { Failure, outcomeOf } from "../../support/failure.ts";
import { compareText } from "../../support/text.ts";
import { backendOf } from "./backend.ts";
import { ProjectTable } from "./project-table.ts";

const USUAL_LICENCES = ["LICEN[CS]E*", "COPYING*", "NOTICE*", "AUTHORS*"];
const DYNAMIC = "tool.setuptools.dynamic";

/** The files that setuptools reads a field from. */
export const filesOfField = (description: ProjectTable, field: string): string[] =>
  description.texts(`${DYNAMIC}.${field}.file`).map(posix.normalize);

export const filesOfExtras = (description: ProjectTable): [extra: string, files: string[]][] =>
  description
    .entries(`${DYNAMIC}.optional-dependencies`)
    .map(([extra, table]) => [extra, new ProjectTable(table).texts("file").map(posix.normalize)]);

export function readmeFiles(description: ProjectTable): string[] {
  const named = [...description.texts("project.readme"), ...description.texts("project.readme.file")];
  return named.length > 0 ? named.map(posix.normalize) : filesOfField(description, "readme");
}

/** Those of `files` that the back end would copy into the wheel. */
export function licenceFiles(description: ProjectTable, files: readonly string[]): string[] {
  const backend = backendOf(description);
  const key = ["project.license-files", "tool.setuptools.license-files"].find((each) => description.has(each));
  const single = description.texts("project.license.file");
  const usual = backend === "uv" || (backend === "flit" && single.length > 0) ? [] : USUAL_LICENCES;
  const found = (key ? description.texts(key) : [...usual, ...single]).flatMap((pattern) => {
    const matches = outcomeOf(() => globMatcher(posix.normalize(pattern)));
    return matches instanceof Failure ? [] : files.filter(matches).sort(compareText);
  });
  return [...new Set(backend === "setuptools" ? found : found.sort(compareText))];
}

/** Chooses from `files`, which are relative to the project's folder. */
export function metadataFiles(description: ProjectTable, files: readonly string[]): string[] {
  const named = [
    ...readmeFiles(description),
    ...description.texts("project.license.file").map(posix.normalize),
    ...["description", "classifiers", "dependencies"].flatMap((field) => filesOfField(description, field)),
    ...filesOfExtras(description).flatMap(([, paths]) => paths),
  ];
  return [...new Set([...named.filter((path) => files.includes(path)), ...licenceFiles(description, files)])];
}
