// What the queries share: a session, the choice of targets, and printing.

import { readFileSync } from "node:fs";
import { isAbsolute, posix, relative } from "node:path";
import type { Selection } from "../../graph/graph.ts";
import type { Label } from "../../graph/label.ts";
import type { Target } from "../../graph/target.ts";
import { type DepMap, loadDepMap, withoutHelpers } from "../../query/dependencies.ts";
import { filterLabels } from "../../query/filter.ts";
import type { Flags, FlagValues } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { hideLogins } from "../../support/secret.ts";
import { type Command, defineCommand, EXIT, type Invocation } from "../command.ts";
import { type Session, withSession } from "../session.ts";

export const HIDDEN = { type: "switch", help: "Show helper targets, whose names start with `_`" } as const;

export const labelsOf = (targets: readonly Target[]): Label[] => targets.map(({ label }) => label);
export const jsonLines = (value: unknown, indent = 4): string[] => [JSON.stringify(value, null, indent)];

/** Please spells "no limit" as -1. */
export const levelLimit = (level: number): number => (level < 0 ? Infinity : level);

export class Query<F extends Flags = Flags> {
  readonly session: Session;
  readonly invocation: Invocation<F>;
  readonly flags: FlagValues<F>;
  readonly args: readonly string[];
  /** A query sets this when its answer is "no". */
  status: number = EXIT.ok;

  constructor(session: Session, invocation: Invocation<F>) {
    this.session = session;
    this.invocation = invocation;
    this.flags = invocation.flags;
    this.args = [...invocation.positionals, ...invocation.rest];
  }

  /** With no arguments, the whole repository. */
  targets(selection: Selection = {}, args = this.args): Promise<readonly Target[]> {
    const defaults = { manual: true, skipUnavailable: true };
    return this.session.targets(args.length > 0 ? args : ["//..."], { ...defaults, ...selection });
  }

  requiredTargets(selection: Selection = {}): Promise<readonly Target[]> {
    if (this.args.length > 0) return this.targets(selection);
    throw new Failure("usage", "this query needs a target", { hint: "name one such as `//app:server`, or `//...`" });
  }

  /** Every target of the repository, whatever `--include` and `--exclude` say. */
  everything(): Promise<readonly Target[]> {
    return this.targets({ hidden: true, include: [], exclude: [] }, []);
  }

  /** Under `--keep_going`, a target that cannot be resolved is reported at the end. */
  get #onFailure(): ((failure: Failure) => void) | undefined {
    return this.invocation.globals.keep_going ? (failure) => this.session.loadFailures.push(failure) : undefined;
  }

  depMap(roots: readonly Target[]): Promise<DepMap> {
    return loadDepMap(this.session.graph, roots, this.#onFailure);
  }

  /** The dependencies that `--include` and `--exclude` allow. Helpers are merged into their owners unless `hidden`. */
  async shownDepMap(roots: readonly Target[], hidden: boolean): Promise<DepMap> {
    const all = await this.depMap(roots);
    const depMap = hidden ? all : withoutHelpers(this.session.graph, all, labelsOf(roots));
    const allowed = new Set(await this.selected([...depMap.values()].flat()));
    return new Map([...depMap].map(([from, dependencies]) => [from, dependencies.filter((to) => allowed.has(to))]));
  }

  /** A broken target only causes a warning here, and the labels that it declares still count as its dependencies. */
  async wholeDepMap(also: readonly Target[] = []): Promise<DepMap> {
    const { graph, reporter } = this.session;
    const warned = new Set<string>();
    return loadDepMap(graph, [...(await this.everything()), ...also], (failure) => {
      if (!warned.has(failure.message)) reporter.warn(failure);
      warned.add(failure.message);
    });
  }

  closure(roots: readonly Target[]): Promise<readonly Target[]> {
    const report = this.#onFailure;
    return this.session.graph.closure(roots, report && ((_, failure) => report(failure)));
  }

  /** The labels that `--include` and `--exclude` let through. */
  selected(labels: readonly Label[], { manual = true } = {}): Promise<readonly Label[]> {
    const { include, exclude } = this.invocation.globals;
    return filterLabels(this.session.graph, labels, { include, exclude, manual });
  }

  /** The arguments as paths from the root, wherever the command is typed. `-` stands for those on standard input. */
  files(): string[] {
    const given = this.args.flatMap((arg) => (arg === "-" ? readFileSync(0, "utf8").split(/\r?\n|\0/) : [arg]));
    return given.filter(Boolean).map((file) => this.pathOf(file));
  }

  pathOf(file: string): string {
    const path = posix.normalize(isAbsolute(file) ? relative(this.session.root, file) : file).replace(/\/$/, "");
    if (path.split("/")[0] !== "..") return path;
    throw new Failure("usage", `\`${file}\` is outside the repository`, { hint: "give its path from the root" });
  }

  requiredFiles(): string[] {
    if (this.args.length > 0) return this.files();
    const hint = "give its path from the root, or `-` to read paths";
    throw new Failure("usage", "this query needs a file", { hint });
  }
}

type Answer = readonly (string | Label)[];

export function printLines({ terminal }: Pick<Invocation, "terminal">, lines: Answer): number {
  terminal.out(lines.map((line) => `${hideLogins(String(line))}\n`).join(""));
  return EXIT.ok;
}

interface Definition<F extends Flags> extends Omit<Command<F>, "run"> {
  answer(query: Query<F>): Promise<Answer>;
}

/** As in Please, a query that fails exits with 1 whatever the cause. */
export function defineQuery<const F extends Flags>({ answer, ...described }: Definition<F>): Command {
  return defineCommand<F>({
    ...described,
    run: (invocation) =>
      withSession(invocation, async (session) => {
        const query = new Query(session, invocation);
        const failures: Failure[] = [];
        try {
          printLines(invocation, await answer(query));
        } catch (error) {
          if (!(error instanceof Failure)) throw error;
          failures.push(error);
        }
        return session.reportFailures(failures) === 0 ? query.status : EXIT.usage;
      }),
  });
}
