import { compareText } from "../support/text.ts";
import { type FileInput, type Groups, type Input, joinParts } from "./target.ts";

export const NO_ITEMS: readonly never[] = [];
export const NO_ENTRIES: ReadonlyMap<string, never> = new Map<string, never>();
export const NO_GROUPS: Groups<never> = { all: [], named: NO_ENTRIES };

export function unique<T>(items: readonly T[]): readonly T[] {
  return items.length < 2 ? items : [...new Set(items)];
}

/** `name` is normalised, and relative to the package. */
export function fileInput(
  home: { pkg: string; directory: string; repo?: { packageRoot: string } },
  name: string,
): FileInput {
  const [pkg, { directory }] = [joinParts(home.repo?.packageRoot ?? "", home.pkg), home];
  if (name === ".") return { kind: "file", name, path: pkg || ".", realPath: directory };
  return { kind: "file", name, path: pkg === "" ? name : `${pkg}/${name}`, realPath: `${directory}/${name}` };
}

export function inputText(input: Input): string {
  if (input.kind === "label") return input.label.text + (input.annotation ? `|${input.annotation}` : "");
  return input.kind === "system" ? input.path : input.name;
}

function uniqueInputs(inputs: readonly Input[]): readonly Input[] {
  return inputs.length < 2 ? inputs : [...new Map(inputs.map((input) => [inputText(input), input])).values()];
}

/** A group's name, or none for the members that are in no group, and its members. A name may come more than once. */
export type Part<T> = readonly [name: string | undefined, members: readonly T[]];

function toGroups<T>(parts: readonly Part<T>[], normalise: (members: readonly T[]) => readonly T[]): Groups<T> {
  const [first] = parts;
  if (!first) return NO_GROUPS;
  if (parts.length === 1 && first[0] === undefined) return { all: normalise(first[1]), named: NO_ENTRIES };
  const members = new Map<string | undefined, readonly T[]>();
  for (const part of parts) members.set(part[0], members.get(part[0])?.concat(part[1]) ?? part[1]);
  let all = members.get(undefined) ?? NO_ITEMS;
  const named = new Map<string, readonly T[]>();
  for (const name of [...members.keys()].filter((key) => key !== undefined).sort(compareText)) {
    const group = normalise(members.get(name) ?? NO_ITEMS);
    named.set(name, group);
    all = all.concat(group);
  }
  return { all: normalise(all), named };
}

export const inputGroups = (parts: readonly Part<Input>[]): Groups<Input> => toGroups(parts, uniqueInputs);

export const textGroups = (parts: readonly Part<string>[]): Groups<string> => toGroups(parts, unique);

export const outputGroups = (parts: readonly Part<string>[]): Groups<string> =>
  toGroups(parts, (outs) => unique(outs).toSorted(compareText));

/** Takes groups apart again, so that they can be added to. */
export function partsOf<T>({ all, named }: Groups<T>): Part<T>[] {
  const grouped = new Set([...named.values()].flat());
  return [[undefined, all.filter((member) => !grouped.has(member))], ...named];
}
