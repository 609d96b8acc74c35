// Makes, at build time, the choice that the preamble and the bootstrap would make in the container.
import { posix } from "node:path";
import type { PexSettings } from "../pex/format.ts";
import { allows } from "../pex/interpreter-constraints.ts";
import { targetsFor } from "../python/platforms.ts";
import { wheelFits } from "../python/tags.ts";
import { minorVersion, type PythonTarget } from "../python/target-environment.ts";
import { parseWheelName } from "../python/wheel-name.ts";
import { Failure, type Note } from "../support/failure.ts";
import type { FileTree } from "./file-tree.ts";

export interface ImagePython {
  /** The path as found, before links are followed. */
  readonly path: string;
  readonly realPath: string;
  /** As in `3.13`, or `3.13t`. */
  readonly version: string;
  /** The file names of the wheels that it gets. */
  readonly wheels: readonly string[];
}

interface Search {
  readonly tree: FileTree;
  readonly platform: string;
  /** The image's `PATH`, if it sets one. */
  readonly searchPath: string | undefined;
  readonly candidates: readonly string[];
  readonly settings: PexSettings;
  /** The Python that builds. */
  readonly host: PythonTarget;
}

/** The `PATH` that container runtimes supply. */
const USUAL_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
function isProgram(tree: FileTree, path: string): boolean {
  const node = tree.find(path);
  return node?.kind === "file" && node.executable;
}

/** From the program's name, or else from the standard library beside it. */
function versionOf(tree: FileTree, realPath: string): string | undefined {
  const named = /\/python(\d\.\d+t?)$/.exec(realPath)?.[1];
  if (named) return named;
  const library = `${tree.realPath(posix.join(realPath, "../../lib"))}/python`;
  const landmark = [...tree.entries].find(([path]) => path.startsWith(library) && /\d\.\d+t?\/os\.pyc?$/.test(path));
  return landmark?.[0].slice(library.length).split("/")[0];
}

/** As the setting `Libc` has it. Nothing for an image with no C library. */
function libcOf(tree: FileTree): string | undefined {
  const entries = [...tree.entries];
  for (const [, node] of entries) if (node.kind === "file" && node.glibc) return `glibc-${node.glibc}`;
  return entries.some(([path]) => path.includes("/ld-musl-")) ? "musl" : undefined;
}

/** The wheels for a Python of this version, or why it is incompatible. */
function wheelsFor(version: string, { tree, platform, settings, host }: Search): readonly string[] | string {
  if (!/^3\.([89]|\d\d)/.test(version)) return "a pex needs 3.8 or later";
  const libc = libcOf(tree);
  const [named] = targetsFor(host, { platform, pythonVersions: [version], libc });
  const target: PythonTarget = libc ? named : { ...named, system: { kind: "other", tag: "any" } };
  const { interpreter_constraints: constraints = [], stripped, bytecode, distributions = {} } = settings;
  // No file of an image reliably gives the micro version, so any will do. The bootstrap checks again.
  if (!allows(constraints, target, false)) return `the pex needs ${constraints.join(" or ")}`;
  if (stripped && !bytecode.includes(`cpython-3${target.version[1]}`)) {
    return `the pex has only bytecode, for ${bytecode.join(" and ")}`;
  }
  const { variants = [{ python: "", distributions: Object.keys(distributions) }] } = settings;
  const isOwn = ({ python }: { python: string }): number => Number(python === minorVersion(target));
  const sets = variants.toSorted((a, b) => isOwn(b) - isOwn(a)).map((variant) => variant.distributions);
  const incompatible = (names: readonly string[]): string | undefined =>
    names.find((name) => !wheelFits(parseWheelName(name)?.tags ?? [], target));
  const fitting = sets.find((names) => incompatible(names) === undefined);
  return fitting ?? `with ${libc ?? "no C library"} it cannot load \`${incompatible(sets[0] ?? [])}\``;
}

function placesOf(candidate: string, searchPath = USUAL_PATH): string[] {
  if (candidate.includes("/")) return candidate.startsWith("/") ? [candidate] : [];
  return searchPath.split(":").map((dir) => posix.join("/", dir, candidate));
}

function noneFits({ tree, candidates }: Search, passedOver: ReadonlyMap<string, Note>): Failure {
  const present = [...tree.entries]
    .map(([path]) => path)
    .filter((path) => /\/bin\/python[\d.]*t?$/.test(path) && tree.realPath(path) === path && isProgram(tree, path))
    .filter((path) => !passedOver.has(path))
    .map((path) => ({ message: `the image has Python ${versionOf(tree, path) ?? "of some version"} at \`${path}\`` }));
  const listed = candidates.map((each) => `\`${each}\``).join(", ");
  const notes = [...passedOver.values(), ...present];
  if (passedOver.size > 0) {
    return new Failure("build", "the image has no Python that fits the pex", {
      notes,
      hint: "build the binary for it with `python_version` and `libc`, or choose another `base`",
    });
  }
  return new Failure("build", `the image has none of the pex's interpreters: ${listed}`, {
    notes: present.length > 0 ? notes : [{ message: "it has no Python at all" }],
    hint:
      present.length > 0
        ? "add that path to the binary's `runtime_interpreters`"
        : "choose a `base` that has one, or give the binary `embed_interpreter`",
  });
}

export function chooseInterpreter(search: Search): ImagePython {
  const { tree, candidates, searchPath } = search;
  const passedOver = new Map<string, Note>();
  for (const path of candidates.flatMap((candidate) => placesOf(candidate, searchPath))) {
    const realPath = tree.realPath(path);
    if (!isProgram(tree, path) || passedOver.has(realPath)) continue;
    const version = versionOf(tree, realPath);
    const wheels = version === undefined ? "no standard library lies beside it" : wheelsFor(version, search);
    if (version !== undefined && typeof wheels !== "string") return { path, realPath, version, wheels };
    passedOver.set(realPath, { message: `\`${path}\` is Python ${version ?? "of an unknown version"}, and ${wheels}` });
  }
  throw noneFits(search, passedOver);
}
