// Collects the requirements of a resolve from lines of text, requirements files and projects.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type Marker, parseMarker } from "../../python/marker.ts";
import { parseRequirement, type Requirement } from "../../python/requirement.ts";
import { normaliseName } from "../../python/wheel-name.ts";
import { addTo } from "../../support/collections.ts";
import { atSpan, Failure } from "../../support/failure.ts";
import type { Environment } from "../../support/platform.ts";
import { type RequirementLine, type RequirementPaths, readRequirementsFiles } from "../requirements-file.ts";

/** A project, wheel or sdist that is given by path or URL. Its name is known only once it has been read. */
export interface DirectReference {
  /** A path, or a URL that is not `file:`. */
  readonly place: string;
  readonly isRemote: boolean;
  readonly extras: readonly string[];
  readonly marker: Marker | undefined;
}

export interface RequirementSet {
  readonly named: readonly (Requirement & RequirementLine)[];
  readonly direct: readonly DirectReference[];
  readonly constraints: readonly string[];
  readonly excluded: ReadonlySet<string>;
  readonly overrides: ReadonlyMap<string, readonly Requirement[]>;
  /** For pip or uv. */
  readonly clientFlags: readonly string[];
}

const PLACE =
  /^(?:[\w.-]+\s*(?:\[(?<own>[^\]]*)\])?\s*@\s*)?(?<place>.+?)(?:\[(?<extras>[^\]]*)\])?(?:\s*;(?<marker>.+))?$/s;

function parseDirectReference(text: string, isProject = false): DirectReference | undefined {
  const { own, place = "", extras = own, marker } = PLACE.exec(text)?.groups ?? {};
  const isUrl = /^[\w+]+:\/\//.test(place);
  const isPath = /^\.|\/|\.(whl|zip|tar\.gz)$/.test(place);
  if (!isUrl && !isPath && !isProject) return undefined;
  const isRemote = isUrl && !place.startsWith("file:");
  const path = isUrl && !isRemote ? fileURLToPath(place) : place;
  if (!isRemote && !existsSync(path)) {
    throw new Failure("usage", `there is no project, wheel or sdist at \`${path}\``, {
      hint: "paths are relative to the folder that you are in",
    });
  }
  return {
    place: path,
    isRemote,
    extras: (extras?.match(/[^\s,]+/g) ?? []).map(normaliseName),
    marker: marker === undefined ? undefined : parseMarker(marker),
  };
}

function overridesOf(texts: readonly string[]): Map<string, Requirement[]> {
  const overrides = new Map<string, Requirement[]>();
  for (const text of texts) {
    const [, replaced, replacement = text] = /^([\w.-]+)=([^=].*)$/s.exec(text) ?? [];
    const requirement = parseRequirement(replacement);
    addTo(overrides, normaliseName(replaced ?? requirement.name), requirement);
  }
  return overrides;
}

interface RequirementSources extends RequirementPaths {
  readonly lines: readonly string[];
  readonly projects: readonly string[];
  readonly excluded: readonly string[];
  readonly overrides: readonly string[];
  readonly clientFlags: readonly string[];
}

export function collectRequirements(given: RequirementSources, env: Environment): RequirementSet {
  const files = readRequirementsFiles(given, { env });
  const named: (Requirement & RequirementLine)[] = [];
  const direct = given.projects.flatMap((project) => parseDirectReference(project, true) ?? []);
  const lines: RequirementLine[] = [...given.lines.map((text) => ({ text, hashes: [] })), ...files.requirements];
  for (const line of lines) {
    const found = atSpan(line.span, () => parseDirectReference(line.text));
    if (found) direct.push(found);
    else named.push({ ...atSpan(line.span, () => parseRequirement(line.text)), ...line });
  }
  return {
    named,
    direct,
    constraints: files.constraints.map(({ text }) => text),
    excluded: new Set(given.excluded.map((text) => parseRequirement(text).name)),
    overrides: overridesOf(given.overrides),
    clientFlags: [...files.flags, ...given.clientFlags],
  };
}
