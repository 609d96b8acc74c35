// Targets as JSON. Only what differs from a blank target is written, since most of a target's many fields are unused.

import { posix } from "node:path";
import { BLANK_TARGET } from "../../graph/blank-target.ts";
import type { Package } from "../../graph/graph.ts";
import { fileInput, NO_ENTRIES } from "../../graph/groups.ts";
import { Label } from "../../graph/label.ts";
import type { Command, DebugSettings, Groups, Input, Target, TestSettings } from "../../graph/target.ts";

type OwningPackage = Pick<Package, "pkg" | "directory" | "buildFile">;

interface Codec<T, Stored = unknown> {
  write(value: T): Stored;
  read(stored: Stored, home: OwningPackage): T;
}

const plain = <T>(): Codec<T, T> => ({ write: (value) => value, read: (stored) => stored });

const listOf = <T, S>(item: Codec<T, S>): Codec<readonly T[], S[]> => ({
  write: (items) => items.map(item.write),
  read: (stored, home) => stored.map((each) => item.read(each, home)),
});

const mapOf = <T, S>(item: Codec<T, S>): Codec<ReadonlyMap<string, T>, [string, S][]> => ({
  write: (map) => Array.from(map, ([key, value]) => [key, item.write(value)]),
  read: (stored, home) => new Map(stored.map((entry) => [entry[0], item.read(entry[1], home)])),
});

/** Each group is written as positions in `all`. */
const groupsOf = <T, S>(item: Codec<T, S>): Codec<Groups<T>, [S[], ...[string, number[]][]]> => ({
  write({ all, named }) {
    const stored = all.map(item.write);
    const positions = new Map(named.size === 0 ? [] : stored.map((each, i) => [JSON.stringify(each), i]));
    const positionOf = (member: T): number => positions.get(JSON.stringify(item.write(member))) ?? -1;
    return [stored, ...Array.from(named, ([name, members]): [string, number[]] => [name, members.map(positionOf)])];
  },
  read(stored, home) {
    const all = stored[0].map((each) => item.read(each, home));
    if (stored.length === 1) return { all, named: NO_ENTRIES };
    const groups = stored.slice(1) as [string, number[]][];
    return { all, named: new Map(groups.map((group) => [group[0], group[1].map((i) => all[i] as T)])) };
  },
});

const label: Codec<Label, string> = { write: ({ text }) => text, read: Label.fromText };
export const LABELS = listOf(label);

type StoredInput =
  | string
  | { readonly anywhere: string }
  | [label: string, annotation?: string]
  | Extract<Input, { kind: "system" | "program" }>;

const inputs = groupsOf<Input, StoredInput>({
  write(input) {
    if (input.kind === "file") return input.anywhere ? { anywhere: input.name } : input.name;
    if (input.kind !== "label") return input;
    return input.annotation === undefined ? [input.label.text] : [input.label.text, input.annotation];
  },
  read(stored, home) {
    if (typeof stored === "string") return fileInput(home, stored);
    if ("anywhere" in stored) {
      const { name, path, realPath } = fileInput(home, stored.anywhere);
      return { kind: "file", name, path: posix.normalize(path), realPath: posix.normalize(realPath), anywhere: true };
    }
    return Array.isArray(stored) ? { kind: "label", label: Label.fromText(stored[0]), annotation: stored[1] } : stored;
  },
});

const texts = groupsOf(plain<string>());
const textMap = mapOf(plain<string>());

const command: Codec<Command, string | [string, string][]> = {
  write: (value) => (typeof value === "string" ? value : textMap.write(value)),
  read: (stored, home) => (typeof stored === "string" ? stored : textMap.read(stored, home)),
};

type Json = null | undefined | boolean | number | string | readonly string[];

/** A field that is not plain JSON does not compile without a codec. */
type Codecs<T> = { [Key in keyof T as T[Key] extends Json ? never : Key]-?: Codec<NonNullable<T[Key]>> };

/** Fields that are `===` to those of `blank` are left out. */
function recordOf<T extends object>(blank: Partial<T>, codecs: Codecs<T>): Codec<T, Record<string, unknown>> {
  const special = codecs as Record<string, Codec<unknown> | undefined>;
  const usual = blank as Record<string, unknown>;
  return {
    write(value) {
      const stored: Record<string, unknown> = {};
      for (const key in value) {
        const field: unknown = value[key];
        if (field !== usual[key]) stored[key] = special[key]?.write(field) ?? field;
      }
      return stored;
    },
    read(stored, home) {
      const value = { ...usual };
      for (const key in stored) value[key] = special[key]?.read(stored[key], home) ?? stored[key];
      return value as T;
    },
  };
}

export const TARGETS = listOf(
  recordOf<Target>(BLANK_TARGET, {
    label,
    span: {
      write: ({ start, end }) => [start, end],
      read: (range: [number, number], home) => ({ file: home.buildFile, start: range[0], end: range[1] }),
    },
    command,
    srcs: inputs,
    tools: inputs,
    data: inputs,
    secrets: texts,
    outs: texts,
    entryPoints: textMap,
    deps: LABELS,
    exportedDeps: LABELS,
    runtimeDeps: LABELS,
    internalDeps: LABELS,
    provides: mapOf(LABELS),
    test: recordOf<TestSettings>(
      {
        size: undefined,
        argsPlaceholder: undefined,
        worker: undefined,
        buildInputs: undefined,
        projectFiles: [],
        remoteSetup: undefined,
        impact: undefined,
      },
      {
        command,
        tools: inputs,
        buildInputs: plain<TestSettings["buildInputs"] & object>(),
        remoteSetup: plain<TestSettings["remoteSetup"] & object>(),
        impact: plain<TestSettings["impact"] & object>(),
      },
    ),
    debug: recordOf<DebugSettings>({}, { data: inputs, tools: inputs }),
    env: textMap,
    visibility: LABELS,
    platform: plain<Target["platform"]>(),
  }),
);
