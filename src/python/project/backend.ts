// Build back ends write the same metadata in slightly different ways, and a project's tests may compare it as text.

import { compareText } from "../../support/text.ts";
import { normaliseName } from "../wheel-name.ts";
import type { ProjectTable } from "./project-table.ts";

const BACKENDS = ["setuptools", "hatchling", "flit", "poetry", "pdm", "uv"] as const;
export type Backend = (typeof BACKENDS)[number];

/** Installers fall back on setuptools. */
export function backendOf(description: ProjectTable): Backend {
  const named = description.text("backend") ?? (description.has("tool.poetry") ? "poetry" : "");
  return BACKENDS.find((each) => named.startsWith(each)) ?? "setuptools";
}

const REQUIREMENT = /^\s*([\w.-]+)\s*(\[[^\]]*\])?\s*(?:@\s*(\S+)|\(?([^;)]*)\)?)\s*(?:;(.*))?$/s;
const MARKER_TOKEN = /"[^"]*"|'[^']*'|[\w.]+|[<>=!~]+|[()]/g;

export function spellSpecifiers(text: string, backend: Backend): string {
  const clauses = text.replace(/\s/g, "").match(/[^,]+/g) ?? [];
  return (["setuptools", "hatchling", "pdm"].includes(backend) ? clauses.sort(compareText) : clauses).join(",");
}

function spellMarker(marker: string, extra: string | undefined, backend: Backend): string {
  const quote = backend === "hatchling" || backend === "uv" ? "'" : '"';
  const tokens = marker.match(MARKER_TOKEN)?.map((token) => token.replace(/^["']|["']$/g, quote)) ?? [];
  const own = tokens.join(" ").replaceAll("( ", "(").replaceAll(" )", ")");
  if (extra === undefined) return own;
  return [tokens.includes("or") ? `(${own})` : own, `extra == ${quote}${extra}${quote}`].filter(Boolean).join(" and ");
}

/** The value of a `Requires-Dist` header. */
export function spellRequirement(line: string, extra: string | undefined, backend: Backend): string {
  const [, name, extras = "", url, range = "", marker = ""] = REQUIREMENT.exec(line) ?? [];
  if (name === undefined || (backend === "flit" && extra === undefined)) return line;
  const specifiers = spellSpecifiers(range, backend);
  const wanted = url ? ` @ ${url}` : backend === "poetry" && specifiers ? ` (${specifiers})` : specifiers;
  const named = backend === "hatchling" || backend === "uv" ? normaliseName(name) : name;
  const condition = spellMarker(marker, extra, backend);
  const gap = url || ["flit", "poetry", "uv"].includes(backend) ? " " : "";
  return `${named}${extras.replace(/\s/g, "")}${wanted}${condition && `${gap}; ${condition}`}`;
}
