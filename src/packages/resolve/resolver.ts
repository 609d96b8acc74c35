// From wishes to wheels. pip or uv does the solving; the walk through the answer is ours, for what neither can be told.

import type { PexFlags } from "../../cli/pex/flags.ts";
import { digestFile } from "../../fs/digest.ts";
import type { StoredFile } from "../../net/download-cache.ts";
import type { Requirement } from "../../python/requirement.ts";
import { normaliseName, parseWheelName } from "../../python/wheel-name.ts";
import { Failure } from "../../support/failure.ts";
import { type FetchContext, targetOf } from "../client.ts";
import { PackageSource } from "../package-source.ts";
import {
  applies,
  type Closure,
  type ClosureRules,
  closureOf,
  type Dependency,
  formatRequirement,
  unmetFailure,
} from "./closure.ts";
import {
  type Candidate,
  candidateOf,
  localCandidate,
  lockRepository,
  pexRepository,
  preResolved,
  type Repository,
  venvRepository,
} from "./repositories.ts";
import type { DirectReference, RequirementSet } from "./requirement-set.ts";

/** As long as the public index lets its own pages be kept. */
const ANSWERS_FRESH_MS = 10 * 60_000;

export interface Resolving {
  readonly flags: PexFlags;
  readonly wishes: RequirementSet;
  readonly fetching: FetchContext;
  /** The virtual environment to take distributions from. */
  readonly venv?: string | undefined;
  warn(warning: Failure): void;
}

export interface Resolved {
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

class Resolver {
  readonly #job: Resolving;
  readonly #source: PackageSource;
  readonly #rules: ClosureRules;

  constructor(job: Resolving) {
    const { flags, wishes, fetching } = job;
    this.#job = job;
    this.#source = new PackageSource(fetching);
    this.#rules = { markers: targetOf(fetching).markers, transitive: !flags["no-transitive"], ...wishes };
  }

  async resolve(): Promise<Resolved> {
    const { flags, wishes, fetching, warn } = this.#job;
    const own: Candidate[] = [];
    const roots: Requirement[] = [...wishes.named];
    for (const direct of wishes.direct.filter((each) => applies(each, this.#rules.markers))) {
      const offer = await this.#directOffer(direct);
      own.push(offer);
      roots.push(anyVersionOf(offer, direct.extras));
    }
    for (const path of flags["requirements-pex"]) {
      const { offers } = await pexRepository(path, fetching);
      own.push(...offers);
      roots.push(...offers.map((offer) => anyVersionOf(offer)));
    }
    const fixed = await this.#fixedRepository(roots, own);
    if (fixed && (roots.length === 0 || flags["pre-resolved-dist"].length > 0)) {
      roots.push(...fixed.offers.map((offer) => anyVersionOf(offer)));
    }
    const { place, hint, offers } = fixed ?? (await this.#fromIndex(roots, own));
    const closure = closureOf(roots, [...own, ...offers], this.#rules);
    for (const need of closure.unmet) {
      if (flags["ignore-errors"]) warn(unmetFailure(need, closure, place));
      else throw unmetFailure(need, closure, place, `${hint}, or go on without it with \`--ignore-errors\``);
    }
    const wheels: StoredFile[] = [];
    for (const offer of closure.releases) wheels.push(await offer.wheel());
    return { wheels, requirements: roots.map((root) => formatRequirement({ ...root, url: undefined })) };
  }

  async #directOffer({ place, isRemote }: DirectReference): Promise<Candidate> {
    if (!isRemote) return localCandidate(place, this.#source);
    const [offer] = await this.#offers(await this.#fetch([place], false));
    if (offer) return offer;
    throw new Error("a fetch that succeeded gave no file");
  }

  async #fixedRepository(roots: readonly Requirement[], own: readonly Candidate[]): Promise<Repository | undefined> {
    const { flags, fetching, venv } = this.#job;
    if (flags.pylock !== undefined) {
      const beyond = (offers: readonly Candidate[]): Dependency[] =>
        closureOf(roots, [...own, ...offers], this.#rules).unmet;
      return lockRepository(flags.pylock, flags, roots.length > 0 ? beyond : undefined, fetching);
    }
    if (venv !== undefined) return venvRepository(venv, this.#source, fetching);
    if (flags["pex-repository"] !== undefined) return pexRepository(flags["pex-repository"], fetching);
    return flags["pre-resolved-dist"].length > 0 ? preResolved(flags["pre-resolved-dist"], this.#source) : undefined;
  }

  async #fromIndex(roots: readonly Requirement[], own: readonly Candidate[]): Promise<Repository> {
    const { flags, wishes } = this.#job;
    const closureWith = (offers: readonly Candidate[]): Closure<Candidate> =>
      closureOf(roots, [...own, ...offers], this.#rules);
    const isMissing = (need: Dependency): boolean => !own.some(({ name }) => name === need.name);
    const wanted = closureWith([]).unmet.filter(isMissing).map(formatRequirement);
    if (wishes.named.some(({ hashes }) => hashes.length > 0)) {
      const offers = await this.#offers(this.#checkHashes(await this.#fetch(wanted, false)));
      return { place: "the list of hashed requirements", hint: "pin it there with its hash", offers };
    }
    // A solver knows nothing of these three, so it may fail where they would not.
    const mayDiffer = flags["ignore-errors"] || wishes.excluded.size > 0 || wishes.overrides.size > 0;
    const solved = await this.#fetch(wanted, this.#rules.transitive).catch((error) => unlessFailure(error, mayDiffer));
    const offers = await this.#offers(solved);
    if (mayDiffer) await this.#fillGaps(offers, () => closureWith(offers).unmet.filter(isMissing));
    return { place: "the resolve", hint: "change the requirements so that they agree", offers };
  }

  /** Fetches the best release for each unmet need, one name at a time and with no going back. */
  async #fillGaps(offers: Candidate[], unmet: () => Dependency[]): Promise<void> {
    const asked = new Map<string, Dependency>();
    for (;;) {
      const fresh = unmet().filter((need) => !asked.has(formatRequirement(need)));
      if (fresh.length === 0) return;
      for (const need of fresh) asked.set(formatRequirement(need), need);
      const fetches = [...new Set(fresh.map(({ name }) => name))].map((name) => {
        const all = [...asked].filter(([, need]) => need.name === name).map(([text]) => text);
        return this.#fetch(all, false).catch((error) => unlessFailure(error, this.#job.flags["ignore-errors"]));
      });
      offers.unshift(...(await this.#offers((await Promise.all(fetches)).flat())));
    }
  }

  async #fetch(requirements: readonly string[], transitive: boolean): Promise<readonly StoredFile[]> {
    const { flags, wishes, fetching } = this.#job;
    if (requirements.length === 0) return [];
    fetching.progress("resolving");
    const wanted = { requirements: [...new Set(requirements)], constraints: wishes.constraints, transitive };
    return this.#source.fetch(wanted, flags["disable-cache"] ? 0 : ANSWERS_FRESH_MS);
  }

  async #offers(files: readonly StoredFile[]): Promise<Candidate[]> {
    const offers: Candidate[] = [];
    for (const file of files) offers.push(candidateOf(await this.#source.asWheel(file)));
    return offers;
  }

  /** As with pip, one hash makes every file need one. */
  #checkHashes(files: readonly StoredFile[]): readonly StoredFile[] {
    for (const file of files) {
      const name = parseWheelName(file.fileName)?.name ?? sourceArchiveName(file.fileName);
      const lines = this.#job.wishes.named.filter((line) => line.name === name && applies(line, this.#rules.markers));
      const hashes = lines.flatMap((line) => line.hashes).map((hash) => hash.split(":"));
      const digestBy = (algorithm: string): string =>
        /^sha(384|512)$/.test(algorithm) ? digestFile(file.path, algorithm) : file.digest;
      if (hashes.some(([algorithm = "", digest]) => digestBy(algorithm) === digest)) continue;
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

/** No files for a `Failure` that is tolerated. */
function unlessFailure(error: unknown, tolerated: boolean): never[] {
  if (tolerated && error instanceof Failure) return [];
  throw error;
}

export const resolveWheels = (job: Resolving): Promise<Resolved> => new Resolver(job).resolve();
