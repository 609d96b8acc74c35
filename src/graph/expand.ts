import { Failure, outcomeOf } from "../support/failure.ts";
import { HOST_PLATFORM, type Platform, platformName } from "../support/platform.ts";
import { compareText } from "../support/text.ts";
import type { Guess, PackageSource, Selection } from "./graph.ts";
import {
  joinPlatform,
  Label,
  looksLikeLabel,
  type PackageId,
  packageText,
  parseLabel,
  splitPlatform,
} from "./label.ts";
import { Batch } from "./restart.ts";
import type { Target } from "./target.ts";

/** Whether a target's labels meet one `--include` or `--exclude`: commas are AND, and a trailing `*` is a prefix. */
function matchesLabels(filter: string, labels: readonly string[]): boolean {
  return filter
    .split(",")
    .every((wanted) =>
      labels.some((label) => (wanted.endsWith("*") ? label.startsWith(wanted.slice(0, -1)) : label === wanted)),
    );
}

interface ExpansionContext {
  readonly packages: PackageSource;
  readonly project: { readonly targetPlatform: Platform; log(level: "warning", entry: Failure): void };
}

const NO_GUESS: Guess = { labels: [], isTest: true };

/** One pass over the patterns of a command line. */
class Expansion {
  readonly found = new Set<Target>();
  readonly failures = new Set<Failure>();
  readonly batch = new Batch();
  readonly #context: ExpansionContext;
  readonly #selection: Selection;
  readonly #excludedTargets: readonly Label[];
  readonly #excludedLabels: readonly string[];

  constructor(context: ExpansionContext, selection: Selection) {
    const { exclude = [], manual } = selection;
    const manualLabels = manual ? [] : ["manual", `manual:${platformName(context.project.targetPlatform)}`];
    this.#context = context;
    this.#selection = selection;
    this.#excludedTargets = exclude.filter(looksLikeLabel).map((text) => parseLabel(text));
    this.#excludedLabels = [...exclude.filter((text) => !looksLikeLabel(text)), ...manualLabels];
  }

  add(pattern: Label): void {
    const label = this.#forTargetPlatform(pattern);
    if (label.name === "all") this.#addPackage(label);
    else if (label.name === "...")
      this.#step(() => this.#context.packages.under(label).map((id) => this.#addPackage(id)));
    else if (!this.#isExcluded(label)) this.#step(() => this.found.add(this.#context.packages.target(label)));
  }

  #forTargetPlatform(label: Label): Label {
    const platform = platformName(this.#context.project.targetPlatform);
    if (platform === platformName(HOST_PLATFORM) || splitPlatform(label.subrepo).platform !== "") return label;
    return Label.of({ subrepo: joinPlatform(label.subrepo, platform), pkg: label.pkg }, label.name);
  }

  #step(run: () => unknown): void {
    const outcome = this.batch.attempt(() => outcomeOf(run));
    if (outcome instanceof Failure) this.#fail(outcome);
  }

  #fail(failure: Failure): void {
    if (!this.#selection.onFailure) throw failure;
    this.failures.add(failure);
  }

  #isExcluded(label: Label): boolean {
    return this.#excludedTargets.some((excluded) => excluded.covers(label) || excluded.covers(label.owner));
  }

  #isSelected(label: Label, { labels, isTest }: Guess): boolean {
    const { include = [], hidden, testsOnly } = this.#selection;
    if (testsOnly ? !isTest : label.isHidden && !hidden) return false;
    const matches = (filter: string): boolean => matchesLabels(filter, labels);
    return (
      !this.#isExcluded(label) && !this.#excludedLabels.some(matches) && (include.length === 0 || include.some(matches))
    );
  }

  #addPackage(id: PackageId): void {
    // An excluded package is not even read, so that a broken one can be left out.
    if (this.#isExcluded(Label.of(id, "all"))) return;
    this.#step(() => {
      const { targets, unavailable, guesses, unnamedFailures } = this.#context.packages.load(id);
      const selected = [...targets.values()].filter(({ label, labels, test }) =>
        this.#isSelected(label, { labels, isTest: test !== undefined }),
      );
      for (const target of selected.sort((a, b) => compareText(a.label.name, b.label.name))) this.found.add(target);
      for (const [name, failure] of unavailable) {
        this.#addUnavailable(Label.of(id, name), guesses.get(name) ?? NO_GUESS, failure);
      }
      for (const failure of unnamedFailures) this.#addUnavailable(Label.of(id, "all"), NO_GUESS, failure);
    });
  }

  #addUnavailable(label: Label, guess: Guess, failure: Failure): void {
    if (!this.#isSelected(label, guess)) return;
    const { skipUnavailable, onFailure } = this.#selection;
    if (guess.isMisspelt) this.#fail(failure);
    else if (skipUnavailable) {
      const warning = new Failure("parse", "targets whose rules are unknown or cannot be had are left out", {
        hint: `one is in \`${packageText(label)}\`: \`plz build ${label}\` says why`,
      });
      this.#context.project.log("warning", warning);
    } else {
      const message = `a wildcard selects it: \`--keep_going\` or \`--exclude ${label}\` lets the rest be built`;
      this.#fail(onFailure ? failure : failure.withNote({ message }));
    }
  }
}

/** May throw a `Restart`. */
export function expand(context: ExpansionContext, patterns: readonly Label[], selection: Selection): Target[] {
  const expansion = new Expansion(context, selection);
  for (const pattern of patterns) expansion.add(pattern);
  expansion.batch.finish();
  for (const failure of expansion.failures) selection.onFailure?.(failure);
  return [...expansion.found];
}
