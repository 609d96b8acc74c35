// pip chooses wheels for another platform, but evaluates markers for the Python that runs it.

import type { StoredFile } from "../net/download-cache.ts";
import { markerHolds } from "../python/marker.ts";
import {
  applies,
  formatRequirement,
  parseRequirement,
  type Requirement,
  requirementsIn,
} from "../python/requirement.ts";
import type { PythonTarget } from "../python/target-environment.ts";
import { readWheel } from "../python/wheel.ts";
import { parseWheelName } from "../python/wheel-name.ts";
import type { FetchRequest } from "./client.ts";

function applying(lines: readonly string[], target: PythonTarget): string[] {
  return lines.flatMap((line) => {
    const [, head = line, marker] = /^(.*?);(\s*[\w("'].*[=<>n].*["'].*)$/s.exec(line) ?? [];
    return markerHolds(marker, target.markers) ? head.trim() : [];
  });
}

/** The requirements that hold for the target, found by following the wheels' own. */
function needsOf(
  roots: readonly string[],
  files: readonly StoredFile[],
  target: PythonTarget,
): Map<string, Requirement> {
  const wheels = new Map(
    files.map(({ path, fileName }) => [parseWheelName(fileName)?.name, readWheel(path, fileName)]),
  );
  const needs = new Map(roots.map((line) => [line, parseRequirement(line)]));
  for (const { name, extras } of needs.values()) {
    for (const each of requirementsIn(wheels.get(name)?.metadata ?? new Map())) {
      if (["", ...extras].some((extra) => applies(each, target.markers, extra)))
        needs.set(formatRequirement(each), each);
    }
  }
  return needs;
}

/** Asks again with what only the target needs, and leaves out what only this machine does. */
export async function withTargetMarkers(
  wanted: FetchRequest,
  target: PythonTarget,
  fetch: (wanted: FetchRequest) => Promise<StoredFile[]>,
): Promise<StoredFile[]> {
  const [roots = [], constraints] = [wanted.requirements, wanted.constraints ?? []].map((lines) =>
    applying(lines, target),
  );
  const asked = new Set(roots);
  while (asked.size > 0) {
    const files = await fetch({ ...wanted, requirements: [...asked], constraints });
    if (!wanted.transitive) return files;
    const needs = needsOf(roots, files, target);
    const added = [...needs].filter(([line, { marker }]) => marker && !asked.has(line));
    const names = [...needs.values()].map(({ name }) => name);
    if (added.length === 0) return files.filter(({ fileName }) => names.includes(parseWheelName(fileName)?.name ?? ""));
    for (const [line] of added) asked.add(line);
  }
  return [];
}
