// Gathers what the command line asks for from all the places where requirements can stand.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { PexFlags } from "../../cli/pex/flags.ts";
import { type Marker, parseMarker } from "../../python/marker.ts";
import { parseRequirement, type Requirement } from "../../python/requirement.ts";
import { normaliseName } from "../../python/wheel-name.ts";
import { Failure } from "../../support/failure.ts";
import type { Environment } from "../../support/platform.ts";
import { type RequirementLine, readRequirementsFiles } from "../requirements-file.ts";

/** A project, wheel or sdist that is given by its place, so that its name is known only once it is read. */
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
    const name = normaliseName(replaced ?? requirement.name);
    overrides.set(name, [...(overrides.get(name) ?? []), requirement]);
  }
  return overrides;
}

function clientFlagsOf(flags: PexFlags): string[] {
  // The pex tool lets a place have a name, for `--source`.
  const unnamed = (place: string): string => place.replace(/^[\w-]+=/, "");
  const [first, ...others] = flags.index.map(unnamed);
  const replacesDefault = flags["no-index"] && first !== undefined;
  const given = (name: "keyring-provider" | "uploaded-prior-to"): string[] =>
    flags[name] === undefined ? [] : [`--${name}=${flags[name]}`];
  return [
    ...(first === undefined ? [] : [`--${replacesDefault ? "" : "extra-"}index-url=${first}`]),
    ...others.map((url) => `--extra-index-url=${url}`),
    ...(flags["no-index"] && !replacesDefault ? ["--no-index"] : []),
    ...flags["find-links"].map((place) => `--find-links=${unnamed(place)}`),
    ...(flags["no-build"] ? [":all:"] : flags["only-binary"]).map((name) => `--only-binary=${name}`),
    ...(flags["no-wheel"] ? [":all:"] : flags["only-build"]).map((name) => `--no-binary=${name}`),
    ...(["pre", "prefer-binary", "use-pep517", "no-build-isolation"] as const).flatMap((name) =>
      flags[name] ? `--${name}` : [],
    ),
    ...given("keyring-provider"),
    ...given("uploaded-prior-to"),
  ];
}

/** `requirements` are those from anywhere but `-r` and `--project`. */
export function collectRequirements(
  flags: PexFlags,
  requirements: readonly string[],
  env: Environment,
): RequirementSet {
  const files = readRequirementsFiles({ requirements: flags.requirement, constraints: flags.constraint }, { env });
  const named: (Requirement & RequirementLine)[] = [];
  const direct = flags.project.flatMap((project) => parseDirectReference(project, true) ?? []);
  const lines: RequirementLine[] = [...requirements.map((text) => ({ text, hashes: [] })), ...files.requirements];
  for (const line of lines) {
    try {
      const found = parseDirectReference(line.text);
      if (found) direct.push(found);
      else named.push({ ...parseRequirement(line.text), ...line });
    } catch (error) {
      throw error instanceof Failure ? error.at(line.span) : error;
    }
  }
  return {
    named,
    direct,
    constraints: files.constraints.map(({ text }) => text),
    excluded: new Set(flags.exclude.map((text) => parseRequirement(text).name)),
    overrides: overridesOf(flags.override),
    clientFlags: [...files.flags, ...clientFlagsOf(flags)],
  };
}
