import { addTo, getOrAdd } from "../support/collections.ts";
/** The headers of a METADATA, PKG-INFO or WHEEL file, by lower-case name. */
export type Headers = ReadonlyMap<string, readonly string[]>;

export function parseHeaders(text: string): Headers {
  const headers = new Map<string, string[]>();
  const [head = ""] = text.replace(/\r\n?/g, "\n").split("\n\n", 1);
  for (const field of head.split(/\n(?![ \t])/)) {
    const colon = field.indexOf(":");
    if (colon <= 0) continue;
    addTo(headers, field.slice(0, colon).toLowerCase(), field.slice(colon + 1).trim());
  }
  return headers;
}

/** `entry_points.txt`: each group's names, with their `module:function`. */
export function parseEntryPoints(text: string): Map<string, Map<string, string>> {
  const groups = new Map<string, Map<string, string>>();
  let group: Map<string, string> | undefined;
  for (const line of text.split("\n").map((each) => each.trim())) {
    const heading = /^\[(.+)\]$/.exec(line)?.[1]?.trim();
    const [, name, reference] = /^([^#;=][^=]*)=([^[]+)/.exec(line) ?? [];
    if (heading) group = getOrAdd(groups, heading, () => new Map());
    else if (name && reference) group?.set(name.trim(), reference.replace(/\s/g, ""));
  }
  return groups;
}

/** `License` often holds the licence's whole text, which is no name. */
const LONGEST_LICENCE_NAME = 80;

/** The licences that a user may choose between. `A AND B` stays one, since both apply. */
export function licencesOf(metadata: Headers): string[] {
  const [stated = ""] = metadata.get("license-expression") ?? metadata.get("license") ?? [];
  const isName = stated && stated !== "UNKNOWN" && !stated.includes("\n") && stated.length <= LONGEST_LICENCE_NAME;
  if (isName || metadata.has("license-expression")) {
    return stated.includes("(") ? [stated] : stated.split(/ or (?!later)/i);
  }
  const classifiers = (metadata.get("classifier") ?? []).filter((each) => each.startsWith("License ::"));
  return classifiers.map((each) => each.split("::").at(-1)?.trim() ?? "").filter((name) => name !== "OSI Approved");
}
