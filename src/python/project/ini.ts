import { getOrAdd } from "../../support/collections.ts";
/** The sections of a file in the format of Python's `configparser`. A value has a line for each of its own lines. */
export function parseIni(text: string): Map<string, Map<string, string[]>> {
  const sections = new Map<string, Map<string, string[]>>();
  let section = new Map<string, string[]>();
  let value: string[] = [];
  for (const line of text.split("\n").filter((each) => !/^\s*([#;]|$)/.test(each))) {
    const heading = /^\[(.+)\]/.exec(line)?.[1];
    const [, key, first] = /^([^\s=:][^=:]*)[=:](.*)/.exec(line) ?? [];
    if (heading !== undefined) section = getOrAdd(sections, heading, () => new Map());
    else if (key !== undefined) {
      value = first?.trim() ? [first.trim()] : [];
      section.set(key.trim(), value);
    } else value.push(line.trim());
  }
  return sections;
}
