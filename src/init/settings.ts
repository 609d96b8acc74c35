// `plz init config`, which writes settings that are given as `-o` takes them.
import { ConfigMerger } from "../config/merge.ts";
import { canonicalSection, keyNames, sameName } from "../config/schema.ts";
import type { Scaffold } from "./scaffold.ts";

const quotedIfNeeded = (value: string): string => (/[;#"\\\n]|^\s|\s$/.test(value) ? JSON.stringify(value) : value);

/** Checks them all before it writes any. */
export function setSettings(scaffold: Scaffold, file: string, overrides: readonly string[]): void {
  const merger = new ConfigMerger();
  for (const override of overrides) merger.addOverride(override);
  for (const { section, subsection, key, values } of merger.finish().allSettings()) {
    const name = keyNames(section).find((known) => sameName(known, key)) ?? key;
    const heading = `[${canonicalSection(section)}${subsection === undefined ? "" : ` ${JSON.stringify(subsection)}`}]`;
    scaffold.configure(
      file,
      heading,
      values.map((value) => `${name} = ${quotedIfNeeded(value)}`),
      name,
    );
    scaffold.report(`Set ${heading} ${name} in ${file}`);
  }
}
