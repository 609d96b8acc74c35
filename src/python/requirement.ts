import { Failure, outcomeOf } from "../support/failure.ts";
import { withoutLogins } from "../support/secret.ts";
import { evaluateMarker, type Marker, parseMarker } from "./marker.ts";
import type { Headers } from "./metadata.ts";
import type { MarkerValues } from "./target-environment.ts";
import { parseSpecifiers, type Specifier } from "./version.ts";
import { normaliseName } from "./wheel-name.ts";

/** `requests[socks]>=2.31; python_version >= "3.8"`, or `name @ URL`. */
export interface Requirement {
  /** Normalised, as are the extras. */
  readonly name: string;
  readonly extras: readonly string[];
  readonly specifiers: readonly Specifier[];
  readonly url: string | undefined;
  readonly marker: Marker | undefined;
}

const REQUIREMENT =
  /^\s*([a-z0-9](?:[\w.-]*[a-z0-9])?)\s*(?:\[([\w\s.,-]*)\])?\s*(?:@\s*(\S+)\s*|([^;]*))(?:;(.*))?$/is;

export function parseRequirement(text: string): Requirement {
  const [, name, extras = "", url, range = "", marker] = REQUIREMENT.exec(text) ?? [];
  const specifiers = parseSpecifiers(range.replace(/^\((.*)\)\s*$/, "$1"));
  if (!name || !specifiers) {
    throw new Failure("parse", `\`${withoutLogins(text.trim())}\` is not a valid requirement`, {
      hint: "write a name and versions, as in `requests==2.32.3` or `requests[socks]>=2,<3`",
    });
  }
  return {
    name: normaliseName(name),
    extras: (extras.match(/[^\s,]+/g) ?? []).map(normaliseName),
    specifiers,
    url,
    marker: marker === undefined ? undefined : parseMarker(marker),
  };
}

/** Old releases have ranges such as `>dev` or `>=1.0.*`, which installers mend or ignore. The dependency stands. */
function withValidRange(text: string): string {
  const [, name, range = "", marker = ""] = /^([^(<>=!~@;]*)([^;@]*)(;.*)?$/s.exec(text) ?? [];
  const parts = range.replace(/['"]/g, "").match(/[<>=!~]+\s*[^\s,<>=!~)]+/g) ?? [];
  const valid = parts.flatMap((part) => [part, part.replace(/[.*x]+$/, "")].find(parseSpecifiers) ?? []);
  return name === undefined ? text : name + valid.join(",") + marker;
}

export function requirementsIn(metadata: Headers): Requirement[] {
  return (metadata.get("requires-dist") ?? []).filter(Boolean).map((text) => {
    const attempts = [() => parseRequirement(text), () => parseRequirement(withValidRange(text))];
    for (const attempt of attempts) {
      const requirement = outcomeOf(attempt);
      if (!(requirement instanceof Failure)) return requirement;
    }
    const release = [metadata.get("name"), metadata.get("version")].join(" ");
    throw new Failure("build", `\`${release}\` requires \`${withoutLogins(text)}\`, which cannot be read`, {
      hint: "choose another release, or correct its `Requires-Dist` with the `patch` of a `pip_library`",
    });
  });
}

/** `name[extras]>=1`, or `name @ URL`. */
export function formatRequirement({ name, extras, specifiers, url }: Requirement): string {
  const range = specifiers.map(({ operator, version }) => operator + version).join(",");
  return name + (extras.length > 0 ? `[${extras.join(",")}]` : "") + (url ? ` @ ${url}` : range);
}

export const applies = ({ marker }: Pick<Requirement, "marker">, markers: MarkerValues, extra = ""): boolean =>
  !marker || evaluateMarker(marker, markers, extra);
