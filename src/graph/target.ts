import type { Span } from "../support/failure.ts";
import type { Platform } from "../support/platform.ts";
import { compareText } from "../support/text.ts";
import type { AnnotatedLabel, Label } from "./label.ts";

/** A source file or directory. */
export interface FileInput {
  readonly kind: "file";
  /** As written: relative to the package. */
  readonly name: string;
  /** Where staging puts it: `<pkg>/<name>`. */
  readonly path: string;
  /** Absolute. It lies outside the repository for a built-in plugin or a local subrepo. */
  readonly realPath: string;
  /** Another source names it, as a requirements file does with `-r`, so it may lie in any package. */
  readonly anywhere?: true;
}

interface LabelInput extends AnnotatedLabel {
  readonly kind: "label";
}

/** A path that starts with `/` or `~`; only in `system_srcs`, tools and data. */
interface SystemInput {
  readonly kind: "system";
  readonly path: string;
}

/** A name to look up on the build `PATH`; only in tools. */
interface ProgramInput {
  readonly kind: "program";
  readonly name: string;
}

export type Input = FileInput | LabelInput | SystemInput | ProgramInput;

/** An argument that may be a list or a dict of lists. */
export interface Groups<T> {
  /** Every member once: those with no group in declared order, then group by group. Outputs are sorted instead. */
  readonly all: readonly T[];
  /** Sorted by key, which is as written (not upper-cased). */
  readonly named: ReadonlyMap<string, readonly T[]>;
}

/** A command, or one for each build config; `Graph.command` picks. */
export type Command = string | ReadonlyMap<string, string>;

/** The command for `config`, else for `fallback`, else the one with the greatest key. */
export function pickCommand(command: Command, config: string, fallback: string): string {
  if (typeof command === "string") return command;
  const last = () => [...command.keys()].sort(compareText).at(-1) ?? "";
  return command.get(config) ?? command.get(fallback) ?? command.get(last()) ?? "";
}

export interface TestSettings {
  /** Empty means running the target's output. */
  readonly command: Command;
  readonly tools: Groups<Input>;
  /** Attempts allowed in all: 1 unless `flaky`. */
  readonly attempts: number;
  readonly size: string | undefined;
  /** Seconds, from `test_timeout`, else `size`, else the config; 0 is no limit. */
  readonly timeout: number;
  readonly noOutput: boolean;
  readonly noCoverage: boolean;
  readonly outputs: readonly string[];
  readonly argsPlaceholder: string | undefined;
  readonly sandbox: boolean;
  readonly worker: string | undefined;
  /** File name endings. Absent unless the test runs on the inputs of the target's build. */
  readonly buildInputs: { readonly omit: readonly string[]; readonly unstaged: readonly string[] } | undefined;
  /** Tests may share a session within the nearest folder that holds one of these. Empty if this one cannot share. */
  readonly projectFiles: readonly string[];
  /** What a remote executor does once for all the tests whose output `input` has the same content. */
  readonly remoteSetup: { readonly cmd: string; readonly input: string } | undefined;
  /** The ending of the sources that the test can trace, and the command that outlines them. */
  readonly impact: { readonly suffix: string; readonly outline: string } | undefined;
}

export interface DebugSettings {
  readonly command: string;
  readonly data: Groups<Input>;
  readonly tools: Groups<Input>;
}

/** One call of `build_rule` or `filegroup`. The fields that are not `readonly` change when a build callback runs. */
export interface Target {
  readonly label: Label;
  /** A filegroup has no command: its outputs are its sources. A text file's one output is `content`. */
  readonly kind: "command" | "filegroup" | "text";
  /** The call in the BUILD file that led to this target, through however many macros. See `spanOf`. */
  readonly span: Span;
  command: Command;
  /** Subject to `$(location)` and its family. */
  readonly content: string;
  /** With `system_srcs` at the end. */
  srcs: Groups<Input>;
  readonly tools: Groups<Input>;
  data: Groups<Input>;
  readonly secrets: Groups<string>;
  /** Relative to `outputDirectory`. Empty for a filegroup: `Graph.outputs` works those out. */
  outs: Groups<string>;
  /** Globs; match them with `globMatcher`. */
  readonly optionalOuts: readonly string[];
  /** As written, so perhaps ending in `/**`. */
  readonly outputDirs: readonly string[];
  entryPoints: ReadonlyMap<string, string>;
  /** As declared, before require and provide, and without `exportedDeps`. `Graph.dependencies` resolves them all. */
  deps: readonly Label[];
  exportedDeps: readonly Label[];
  runtimeDeps: readonly Label[];
  readonly internalDeps: readonly Label[];
  /** Always true for a filegroup. */
  readonly runtimeDepsFromSrcs: boolean;
  readonly runtimeDepsFromDeps: boolean;
  readonly requires: readonly string[];
  readonly provides: ReadonlyMap<string, readonly Label[]>;
  readonly binary: boolean;
  readonly needsTransitiveDeps: boolean;
  readonly outputIsComplete: boolean;
  readonly test: TestSettings | undefined;
  readonly debug: DebugSettings | undefined;
  /** Seconds, from `build_timeout`, else `size`, else the config; 0 is no limit. */
  readonly buildTimeout: number;
  /** In declared order, not yet expanded. */
  readonly env: ReadonlyMap<string, string>;
  readonly passEnv: readonly string[];
  readonly exitOnError: boolean;
  readonly sandbox: boolean;
  /** As written, prefixes included. */
  readonly hashes: readonly string[];
  licences: readonly string[];
  /** With the implicit ones: `bin`, `test`, `flaky`, the size and each of `requires`. */
  labels: readonly string[];
  /** `PUBLIC` is `//...`. */
  readonly visibility: readonly Label[];
  readonly testOnly: boolean;
  readonly stamp: boolean;
  /** The command that starts a persistent worker for `command`. */
  readonly worker: string | undefined;
  readonly srcListFiles: boolean;
  readonly buildingDescription: string | undefined;
  readonly progress: boolean;
  readonly local: boolean;
  /** The target unpacks a subrepo, so its outputs go to `plz-out/subrepos`. */
  readonly isSubrepo: boolean;
  /** In a subrepo, the folder below which actions see its packages. It is usually empty. */
  readonly packageRoot: string;
  /** What it is built for, in Go's spelling: the values of `$OS` and `$ARCH`. */
  readonly platform: Platform;
  /** Run them with `Graph.runPreBuild` and `Graph.runPostBuild`. */
  readonly hasPreBuild: boolean;
  readonly hasPostBuild: boolean;
}

/** Joins the parts that are not empty. */
export function joinParts(...parts: readonly string[]): string {
  let joined = "";
  for (const part of parts) if (part !== "") joined = joined === "" ? part : `${joined}/${part}`;
  return joined;
}

const subrepoDirectory = ({ subrepo }: Label): string => subrepo.replace("@", "_");

/** Relative to the root: `plz-out/gen/<sub>/<pkg>`, or `bin` or `subrepos` in place of `gen`. */
export function outputDirectory({ label, binary, isSubrepo }: Target): string {
  return joinParts("plz-out", isSubrepo ? "subrepos" : binary ? "bin" : "gen", subrepoDirectory(label), label.pkg);
}

/** Relative to the root. */
export function outputPath(target: Target, out: string): string {
  return `${outputDirectory(target)}/${out}`;
}

/** Where an action finds the files of the target's package. */
export const stagedDirectory = ({ packageRoot, label }: Target): string => joinParts(packageRoot, label.pkg);

/** Where staging puts an output for a dependent: `<pkg>/<out>`. */
export function stagedPath(target: Target, out: string): string {
  return joinParts(stagedDirectory(target), out);
}

/** Relative to the root: `plz-out/<area>/<sub>/<pkg>/<name>`, to which `tmp` users add `._build` or `._test`. */
export function workPath({ label }: Target, area: "tmp" | "exec" | "run" | "debug"): string {
  return joinParts("plz-out", area, subrepoDirectory(label), label.pkg, label.name);
}

function spellings(mention: Label | string, from: Label): string[] {
  if (typeof mention === "string") return [mention];
  const { subrepo, pkg, name, text } = mention;
  const short = pkg === name || pkg.endsWith(`/${name}`) ? [`//${pkg}`] : [];
  return [text, `@${subrepo}//${pkg}:${name}`, `//${pkg}:${name}`, ...short, ...(pkg === from.pkg ? [`:${name}`] : [])];
}

/** For errors: where the target's call spells out a label or a file name, or else the whole call. */
export function spanOf({ span, label }: Pick<Target, "span" | "label">, mention: Label | string): Span {
  const call = span.file.text.slice(span.start, span.end);
  for (const spelling of spellings(mention, label)) {
    for (const quoted of [`"${spelling}"`, `'${spelling}'`, `"${spelling}|`, `'${spelling}|`]) {
      const start = span.start + call.indexOf(quoted);
      if (start >= span.start) return { file: span.file, start, end: start + quoted.length };
    }
  }
  return span;
}
