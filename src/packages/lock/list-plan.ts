// Finds the entries that a target needs from a lock without edges, by reading each wheel's metadata.

import { markerHolds } from "../../python/marker.ts";
import type { Headers } from "../../python/metadata.ts";
import { applies, type Requirement, requirementsIn } from "../../python/requirement.ts";
import { describeTarget, type PythonTarget } from "../../python/target-environment.ts";
import { satisfies } from "../../python/version.ts";
import { normaliseName } from "../../python/wheel-name.ts";
import { Failure } from "../../support/failure.ts";
import { ambiguity } from "./check-selection.ts";
import { isThirdParty, type Lock, type LockEntry, type LockedDependency, type LockSelection, pinOf } from "./lock.ts";

export interface ListDependency extends LockedDependency {
  readonly extras: readonly string[];
}

/** Extras that are for working on a distribution, and not for using it. */
const FOR_ITS_AUTHORS =
  /(^|-)(dev|develop(ment|er)?|tests?|testing|docs?|lint(ing)?|typing|types?|check|cover(age)?|build|release|benchmarks?)(-|$)/;

const sameRelease = (a: LockEntry, b: LockEntry): boolean =>
  a.version && b.version
    ? satisfies(a.version, [{ operator: "==", version: b.version }])
    : JSON.stringify(a.source) === JSON.stringify(b.source);

export class ListPlan {
  readonly #lock: Lock;
  readonly #target: PythonTarget;
  readonly #selection: LockSelection;
  readonly #installed = new Map<string, LockEntry>();
  /** A second entry of the same name is an error only if that name is needed. */
  readonly #rivals = new Map<string, LockEntry>();

  constructor(lock: Lock, selection: LockSelection, target: PythonTarget) {
    this.#lock = lock;
    this.#target = target;
    this.#selection = selection;
    const [all] = lock.projects;
    const chosen = {
      extras: new Set(selection.extras ?? all?.extras),
      dependency_groups: new Set(selection.groups ?? all?.groups),
    };
    for (const entry of lock.entries.filter(({ marker }) => markerHolds(marker, target.markers, chosen))) {
      const earlier = this.#installed.get(entry.name);
      if (earlier && !sameRelease(earlier, entry)) this.#rivals.set(entry.name, entry);
      const extras = [...(earlier?.extras ?? []), ...(entry.extras ?? [])];
      const hasHashes = (each: LockEntry): boolean => each.source.kind !== "index" || each.source.hashes.length > 0;
      const { source } = earlier && hasHashes(earlier) ? earlier : entry;
      this.#installed.set(entry.name, { ...(earlier ?? entry), source, extras });
    }
  }

  roots(): ListDependency[] {
    const listed = [...this.#installed.values()].filter(({ isConstraint }) => !isConstraint);
    const roots: NonNullable<LockSelection["roots"]> = this.#selection.roots ?? listed;
    return roots.flatMap(({ name, extras = [] }) => this.#need(name, extras, []));
  }

  /** What `need` requires, by the metadata of its wheel. */
  dependenciesOf(need: ListDependency, metadata: Headers): ListDependency[] {
    const requirements = requirementsIn(metadata);
    const under = (extra: string): Requirement[] =>
      requirements.filter((each) => applies(each, this.#target.markers, extra));
    const always = under("");
    const stated = [...always, ...need.extras.flatMap(under)];
    if (this.#lock.shape === "loose list") for (const requirement of stated) this.#checkPinned(requirement, need);
    const offered = (metadata.get("provides-extra") ?? []).map(normaliseName);
    const inferred = offered.flatMap((extra) =>
      this.#followedByResolver(
        need.entry,
        extra,
        under(extra).filter((each) => !always.includes(each)),
      ),
    );
    return [...stated, ...inferred].flatMap(({ name, extras }) => this.#need(name, extras, need.chain));
  }

  /** Resolvers leave extras out of the lists that they write, so it must be worked out which ones they followed. */
  #followedByResolver(entry: LockEntry, extra: string, added: readonly Requirement[]): readonly Requirement[] {
    if (this.#lock.shape === "list") {
      const isLocked = added.every(({ name }) => this.#installed.has(name));
      return isLocked && !FOR_ITS_AUTHORS.test(extra) ? added.filter(({ name }) => name !== entry.name) : [];
    }
    return added.filter(({ name }) => entry.dependencies.some(({ to }) => to.split("#")[0] === name));
  }

  #need(name: string, extras: readonly string[], from: readonly string[]): ListDependency[] {
    const [entry, rival] = [this.#installed.get(name), this.#rivals.get(name)];
    if (!entry || !isThirdParty(entry)) return [];
    if (rival) throw ambiguity(this.#lock, this.#target, entry, rival);
    return [{ entry, chain: [...from, name], extras: [...extras, ...(entry.extras ?? [])] }];
  }

  /** A pin with a false marker means that the user does not want it on this target. */
  #checkPinned({ name, specifiers }: Requirement, { entry }: LockedDependency): void {
    const { path, entries } = this.#lock;
    const pin = this.#installed.get(name);
    if (pin ? !pin.version || satisfies(pin.version, specifiers) : entries.some((each) => each.name === name)) return;
    const wanted = name + specifiers.map(({ operator, version }) => operator + version).join(",");
    const fault = pin ? `pins \`${pinOf(pin)}\`` : "does not pin it";
    throw new Failure(
      "build",
      `\`${pinOf(entry)}\` needs \`${wanted}\` for ${describeTarget(this.#target)}, but \`${path}\` ${fault}`,
      {
        hint: "pin a version that suits, or make a complete lock with `uv pip compile --universal --generate-hashes`",
      },
    );
  }
}
