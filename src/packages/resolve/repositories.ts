// Repositories that replace the index with a fixed set of distributions: a lock, a pex, a venv or a folder of wheels.

import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { kindOf, requirePath } from "../../fs/given-paths.ts";
import { settledStamp } from "../../fs/stamp.ts";
import { DownloadCache, hashedFile, type StoredFile } from "../../net/download-cache.ts";
import {
  distInfoText,
  editableProject,
  type InstalledDistribution,
  installedDistributions,
  packInstalled,
} from "../../python/installed.ts";
import { markerHolds } from "../../python/marker.ts";
import type { Requirement } from "../../python/requirement.ts";
import { readWheel } from "../../python/wheel.ts";
import { normaliseName } from "../../python/wheel-name.ts";
import { recordedPath } from "../../python/wheel-writer.ts";
import { Failure } from "../../support/failure.ts";
import { compareText } from "../../support/text.ts";
import { type FetchContext, newScratchDir, targetOf } from "../client.ts";
import { fetchLocked } from "../lock/fetch-wheels.ts";
import type { Lock } from "../lock/lock.ts";
import { PackageSource } from "../package-source.ts";
import type { Release } from "./closure.ts";
import { wheelsOfPex } from "./pex-wheels.ts";

export interface Candidate extends Release {
  /** Called only for what goes into the pex, since making a wheel can take long. */
  wheel(): Promise<StoredFile>;
}

export interface Repository {
  /** For messages: "the virtual environment `.venv`". */
  readonly place: string;
  /** What to do about a distribution that is missing. */
  readonly hint: string;
  readonly candidates: readonly Candidate[];
}

export function candidateOf(file: StoredFile): Candidate {
  const { name, version, metadata } = readWheel(file.path, file.fileName);
  return { name, version, metadata, wheel: async () => file };
}

/** A wheel, an sdist, or a project's folder. */
export async function localCandidate(path: string, source: PackageSource): Promise<Candidate> {
  if (kindOf(path) !== "folder") {
    return candidateOf(await source.asWheel(hashedFile(requirePath("file", path, "--project"), basename(path))));
  }
  if (["pyproject.toml", "setup.py"].some((name) => existsSync(join(path, name)))) {
    return candidateOf(await source.build(resolve(path)));
  }
  throw new Failure("usage", `\`${path}\` is not a project: it has no pyproject.toml or setup.py`, {
    hint: "add a folder of plain modules with `-D`",
  });
}

export async function preResolvedRepository(paths: readonly string[], source: PackageSource): Promise<Repository> {
  const files = paths.flatMap((path) => {
    if (kindOf(path) !== "folder") return requirePath("file", path, "--pre-resolved-dist");
    const names = readdirSync(path).filter((name) => /\.(whl|zip|tar\.gz)$/.test(name));
    return names.sort(compareText).map((name) => join(path, name));
  });
  const candidates = await Promise.all(files.map((file) => localCandidate(file, source)));
  return { place: "`--pre-resolved-dists`", hint: "add its wheel to them", candidates };
}

export async function pexRepository(path: string, context: FetchContext): Promise<Repository> {
  const files = await wheelsOfPex(path, targetOf(context), newScratchDir(context));
  const candidates = files.map((file) => candidateOf(hashedFile(file, basename(file))));
  return { place: `\`${path}\``, hint: "build that pex again with it", candidates };
}

export type LockOptions = { readonly lock: Lock } & Readonly<Record<"extras" | "groups", readonly string[]>>;

/** `needsBeyond` says what is needed besides the lock's own projects. Without it, the whole lock is fetched. */
export async function lockRepository(
  { lock, ...given }: LockOptions,
  needsBeyond: ((projects: readonly Candidate[]) => readonly Requirement[]) | undefined,
  context: FetchContext,
): Promise<Repository> {
  const extras = given.extras.map(normaliseName);
  const groups = given.groups.length > 0 ? given.groups.map(normaliseName) : (lock.defaultGroups ?? []);
  const chosen = { extras: new Set(extras), dependency_groups: new Set(groups) };
  const candidates: Candidate[] = [];
  // A uv.lock lists every member of its workspace, and `--project` says which are wanted.
  for (const { source, marker } of lock.shape === "graph" ? [] : lock.entries) {
    if (source.kind !== "directory" || !markerHolds(marker, targetOf(context).markers, chosen)) continue;
    candidates.push(await localCandidate(source.path, new PackageSource(context)));
  }
  const wheels = await fetchLocked(lock, { roots: needsBeyond?.(candidates), extras, groups }, context);
  return {
    place: `\`${lock.path}\``,
    hint: "write the lock again with it",
    candidates: [...candidates, ...wheels.map(candidateOf)],
  };
}

/** `given` is the environment, its interpreter, or empty for the active one. */
export function locateVenv(given: string, env: FetchContext["env"]): string {
  const path = given || env.VIRTUAL_ENV;
  if (!path) {
    throw new Failure("usage", "`--venv-repository` names no virtual environment, and none is active", {
      hint: "write `--venv-repository .venv`",
    });
  }
  const venv = [path, dirname(dirname(path))].find((dir) => existsSync(join(dir, "pyvenv.cfg")));
  if (venv !== undefined && existsSync(path)) return venv;
  throw new Failure("usage", `\`${path}\` is not a virtual environment: it has no pyvenv.cfg`, {
    hint: "name its folder, as in `--venv-repository .venv`",
  });
}

/** Compressing is slow, so the wheel is kept for as long as none of the installed files changes. */
function repack(installed: InstalledDistribution, context: FetchContext): StoredFile {
  const cache = new DownloadCache(context.env);
  const recorded = distInfoText(installed, "RECORD").split("\n").map(recordedPath);
  const request = recorded
    .filter((path) => path && !path.includes("__pycache__/"))
    .map((path) => resolve(installed.sitePackages, path))
    .map((path) => [path, settledStamp(path)]);
  const [known] = cache.get(request)?.files ?? [];
  if (known) return known;
  context.progress(`packing ${installed.name}`);
  const path = join(newScratchDir(context), "packed.whl");
  packInstalled(installed, path);
  const wheel = cache.add(path, readWheel(path).fileName);
  // A file that is too young for a stamp could change again unnoticed.
  if (request.every(([, stamp]) => stamp)) cache.put(request, [wheel]);
  return wheel;
}

export function venvRepository(venv: string, source: PackageSource, context: FetchContext): Repository {
  const prefix = resolve(venv);
  const sites = readdirSync(join(prefix, "lib")).map((python) => join(prefix, "lib", python, "site-packages"));
  const candidates = sites
    .filter((site) => existsSync(site))
    .flatMap((site) => installedDistributions(prefix, site))
    .map((installed) => ({
      ...installed,
      async wheel() {
        const project = editableProject(installed);
        return project === undefined ? repack(installed, context) : source.build(project);
      },
    }));
  return { place: `the virtual environment \`${venv}\``, hint: "install it there", candidates };
}
