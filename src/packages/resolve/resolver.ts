// Resolves requirements to wheels. pip or uv solves them, and we walk the result to apply exclusions and overrides.

import type { StoredFile } from "../../net/download-cache.ts";
import type { Requirement } from "../../python/requirement.ts";
import { applies, formatRequirement } from "../../python/requirement.ts";
import { normaliseName, parseWheelName } from "../../python/wheel-name.ts";
import { Failure } from "../../support/failure.ts";
import { type FetchContext, targetOf } from "../client.ts";
import { passesHashes } from "../lock/fetch-file.ts";
import { PackageSource } from "../package-source.ts";
import { type Closure, type ClosureRules, closureOf, type Dependency, unmetFailure } from "./closure.ts";
import {
  type Candidate,
  candidateOf,
  type LockOptions,
  localCandidate,
  lockRepository,
  pexRepository,
  preResolvedRepository,
  type Repository,
  venvRepository,
} from "./repositories.ts";
import type { DirectReference, RequirementSet } from "./requirement-set.ts";

/** The public index lets its own pages be cached for this long. */
const RESOLUTION_FRESH_MS = 10 * 60_000;

export interface ResolveOptions {
  readonly requirements: RequirementSet;
  readonly transitive: boolean;
  readonly ignoreErrors: boolean;
  readonly useCache: boolean;
  /** Every wheel in these pexes is required too. */
  readonly includedPexes: readonly string[];
  /** Each of the next four replaces the index. */
  readonly lock: LockOptions | undefined;
  readonly venv?: string;
  readonly pex: string | undefined;
  readonly preResolved: readonly string[];
}

interface Resolved {
  readonly wheels: readonly StoredFile[];
  /** What was asked for, with each project by its name. */
  readonly requirements: readonly string[];
}

const anyVersionOf = ({ name }: Candidate, extras: readonly string[] = []): Requirement => ({
  name,
  extras,
  specifiers: [],
  url: undefined,
  marker: undefined,
});

export class Resolver {
  readonly #options: ResolveOptions;
  readonly #context: FetchContext;
  readonly #source: PackageSource;
  readonly #rules: ClosureRules;

  constructor(options: ResolveOptions, context: FetchContext) {
    this.#options = options;
    this.#context = context;
    this.#source = new PackageSource(context);
    this.#rules = { markers: targetOf(context).markers, transitive: options.transitive, ...options.requirements };
  }

  async resolve(warn: (warning: Failure) => void): Promise<Resolved> {
    const { requirements, includedPexes, preResolved, ignoreErrors } = this.#options;
    const own: Candidate[] = [];
    const roots: Requirement[] = [...requirements.named];
    for (const direct of requirements.direct.filter((each) => applies(each, this.#rules.markers))) {
      const candidate = await this.#directCandidate(direct);
      own.push(candidate);
      roots.push(anyVersionOf(candidate, direct.extras));
    }
    for (const path of includedPexes) {
      const { candidates } = await pexRepository(path, this.#context);
      own.push(...candidates);
      roots.push(...candidates.map((candidate) => anyVersionOf(candidate)));
    }
    const fixed = await this.#fixedRepository(roots, own);
    if (fixed && (roots.length === 0 || preResolved.length > 0)) {
      roots.push(...fixed.candidates.map((candidate) => anyVersionOf(candidate)));
    }
    const { place, hint, candidates } = fixed ?? (await this.#fromIndex(roots, own));
    const closure = closureOf(roots, [...own, ...candidates], this.#rules);
    for (const need of closure.unmet) {
      if (ignoreErrors) warn(unmetFailure(need, closure, place));
      else throw unmetFailure(need, closure, place, `${hint}, or go on without it with \`--ignore-errors\``);
    }
    const wheels: StoredFile[] = [];
    for (const candidate of closure.releases) wheels.push(await candidate.wheel());
    return { wheels, requirements: roots.map((root) => formatRequirement({ ...root, url: undefined })) };
  }

  async #directCandidate({ place, isRemote }: DirectReference): Promise<Candidate> {
    if (!isRemote) return localCandidate(place, this.#source);
    const [candidate] = await this.#candidates(await this.#fetch([place], false));
    if (candidate) return candidate;
    throw new Error("a fetch that succeeded gave no file");
  }

  async #fixedRepository(roots: readonly Requirement[], own: readonly Candidate[]): Promise<Repository | undefined> {
    const { lock, venv, pex, preResolved } = this.#options;
    if (lock) {
      const beyond = (candidates: readonly Candidate[]): Dependency[] =>
        closureOf(roots, [...own, ...candidates], this.#rules).unmet;
      return lockRepository(lock, roots.length > 0 ? beyond : undefined, this.#context);
    }
    if (venv !== undefined) return venvRepository(venv, this.#source, this.#context);
    if (pex !== undefined) return pexRepository(pex, this.#context);
    return preResolved.length > 0 ? preResolvedRepository(preResolved, this.#source) : undefined;
  }

  async #fromIndex(roots: readonly Requirement[], own: readonly Candidate[]): Promise<Repository> {
    const { requirements, ignoreErrors } = this.#options;
    const closureWith = (candidates: readonly Candidate[]): Closure<Candidate> =>
      closureOf(roots, [...own, ...candidates], this.#rules);
    const isMissing = (need: Dependency): boolean => !own.some(({ name }) => name === need.name);
    const wanted = closureWith([]).unmet.filter(isMissing).map(formatRequirement);
    if (requirements.named.some(({ hashes }) => hashes.length > 0)) {
      const candidates = await this.#candidates(this.#checkHashes(await this.#fetch(wanted, false)));
      return { place: "the list of hashed requirements", hint: "pin it there with its hash", candidates };
    }
    // pip and uv know nothing of these three options, so they may fail where we can go on.
    const mayDiffer = ignoreErrors || requirements.excluded.size > 0 || requirements.overrides.size > 0;
    const solved = await this.#fetch(wanted, this.#rules.transitive).catch((error) => unlessFailure(error, mayDiffer));
    const candidates = await this.#candidates(solved);
    if (mayDiffer) await this.#fillGaps(candidates, () => closureWith(candidates).unmet.filter(isMissing));
    return { place: "the resolve", hint: "change the requirements so that they agree", candidates };
  }

  /** Fetches the best release for each unmet need, one name at a time and without backtracking. */
  async #fillGaps(candidates: Candidate[], unmet: () => Dependency[]): Promise<void> {
    const asked = new Map<string, Dependency>();
    for (;;) {
      const fresh = unmet().filter((need) => !asked.has(formatRequirement(need)));
      if (fresh.length === 0) return;
      for (const need of fresh) asked.set(formatRequirement(need), need);
      const fetches = [...new Set(fresh.map(({ name }) => name))].map((name) => {
        const all = [...asked].filter(([, need]) => need.name === name).map(([text]) => text);
        return this.#fetch(all, false).catch((error) => unlessFailure(error, this.#options.ignoreErrors));
      });
      candidates.unshift(...(await this.#candidates((await Promise.all(fetches)).flat())));
    }
  }

  async #fetch(requirements: readonly string[], transitive: boolean): Promise<readonly StoredFile[]> {
    if (requirements.length === 0) return [];
    this.#context.progress("resolving");
    const wanted = {
      requirements: [...new Set(requirements)],
      constraints: this.#options.requirements.constraints,
      transitive,
    };
    return this.#source.fetch(wanted, this.#options.useCache ? RESOLUTION_FRESH_MS : 0);
  }

  async #candidates(files: readonly StoredFile[]): Promise<Candidate[]> {
    const candidates: Candidate[] = [];
    for (const file of files) candidates.push(candidateOf(await this.#source.asWheel(file)));
    return candidates;
  }

  /** As with pip, one hash makes every file need one. */
  #checkHashes(files: readonly StoredFile[]): readonly StoredFile[] {
    for (const file of files) {
      const name = parseWheelName(file.fileName)?.name ?? sourceArchiveName(file.fileName);
      const lines = this.#options.requirements.named.filter(
        (line) => line.name === name && applies(line, this.#rules.markers),
      );
      const hashes = lines.flatMap((line) => line.hashes);
      if (hashes.some((hash) => /^sha(256|384|512):/.test(hash) && passesHashes(file, [hash]))) continue;
      const fault = hashes.length > 0 ? "matches none of its hashes" : "has no hash, while other requirements do";
      throw new Failure("build", `\`${file.fileName}\` ${fault}`, {
        span: lines[0]?.span,
        hint: `if you trust the file, list it with \`--hash=sha256:${file.digest}\``,
      });
    }
    return files;
  }
}

const sourceArchiveName = (fileName: string): string => normaliseName(fileName.replace(/-[^-]*$/, ""));

function unlessFailure(error: unknown, tolerated: boolean): never[] {
  if (tolerated && error instanceof Failure) return [];
  throw error;
}
