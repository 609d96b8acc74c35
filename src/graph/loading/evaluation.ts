import {
  type Context,
  type Dict,
  execute,
  fault,
  native,
  parse,
  type Scope,
  type Statement,
  Thread,
  type Value,
} from "../../lang/index.ts";
import { Failure, type SourceFile, type Span } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { Label, PackageId } from "../label.ts";
import { ConfigValue } from "../settings/config-value.ts";
import { spanOf, type Target } from "../target.ts";
import type { Loader } from "./loader.ts";
import type { LoadedPackage } from "./package.ts";
import type { Repo } from "./repos.ts";

export type BuildThread = Thread<Evaluation>;

/** The literal `name` argument, if the statement is a call that has one. */
function declaredName(statement: Statement): string | undefined {
  if (!(statement.kind === "expression" || statement.kind === "assign") || statement.value.kind !== "call")
    return undefined;
  const value = statement.value.args.find(({ name }) => name === "name")?.value;
  return value?.kind === "literal" && typeof value.value === "string" ? value.value : undefined;
}

/** One run of a BUILD file, a subincluded file or a build callback: all that the built-ins know about their caller. */
export class Evaluation implements Context {
  readonly loader: Loader;
  /** What relative labels are relative to. */
  readonly where: PackageId;
  readonly repo: Repo;
  readonly config: ConfigValue;
  readonly declared = new Set<string>();
  readonly subincludes = new Set<Label>();
  /** Set once a plugin could not be had. Names that it might have defined then fail only what uses them. */
  missingPlugin: Failure | undefined;
  private readonly pkg: LoadedPackage | undefined;
  private readonly earlier: ReadonlySet<string>;
  private readonly excuses = new Set<string>();
  private scope: Scope | undefined;

  /** `earlier` names the targets that suspended runs of the same code have declared already. */
  constructor(
    loader: Loader,
    where: PackageId,
    repo: Repo,
    pkg?: LoadedPackage,
    earlier: ReadonlySet<string> = new Set(),
  ) {
    this.loader = loader;
    this.where = where;
    this.repo = repo;
    this.pkg = pkg;
    this.earlier = earlier;
    // The top level of a plugin's file sees the settings of the repository that uses the plugin.
    this.config = new ConfigValue(this, pkg ? repo : loader.repos.host);
  }

  /** The package that rules and globs act on. */
  package(caller: string): LoadedPackage {
    if (this.pkg) return this.pkg;
    throw fault(
      `\`${caller}\` needs a package, and the top level of a subincluded file has none`,
      "call it inside a function, and call that from a BUILD file",
    );
  }

  run(file: SourceFile, scope: Scope): void {
    this.scope = scope;
    execute(file, parse(file), scope, new Thread(this, scope), (failure, statement) => {
      if (!this.excuses.has(failure.message)) throw failure;
      const name = declaredName(statement);
      if (name !== undefined) this.pkg?.unavailable.set(name, failure);
    });
  }

  /** Takes on what evaluating another file did, besides defining names. */
  absorb(other: Evaluation): void {
    this.config.absorb(other.config);
    for (const label of other.subincludes) this.subincludes.add(label);
    this.missingPlugin ??= other.missingPlugin;
  }

  /** Gives the target that stands in the package: an equal one, if a suspended run got this far. */
  declare(target: Target): Target {
    const pkg = this.package("build_rule");
    const { name } = target.label;
    const existing = pkg.targets.get(name);
    if (existing && (this.declared.has(name) || !this.earlier.has(name))) {
      throw new Failure("parse", `\`${target.label}\` is declared twice`, {
        span: spanOf(target, target.label.owner.name),
        notes: [{ message: "first declared here", span: spanOf(existing, target.label.owner.name) }],
        hint: "give one of them another name",
      });
    }
    this.declared.add(name);
    if (existing) return existing;
    pkg.claimOutputs(target, target.outs.all);
    pkg.targets.set(name, target);
    return target;
  }

  /** A failure that skips only the top-level statement that it happens in, because a missing plugin is its cause. */
  excused(what: string, cause: Failure, span?: Span): Failure {
    const { notes = [], ...details } = cause.details;
    const failure = new Failure(cause.kind, `${what} is not defined, and a plugin that may define it cannot be had`, {
      ...details,
      span,
      notes: [{ message: cause.message, span: details.span }, ...notes],
    });
    this.excuses.add(failure.message);
    return failure;
  }

  unknownName(name: string, span: Span): Value | undefined {
    const value = this.loader.preloads.lookUp(name, this);
    if (value !== undefined) return value;
    const isCalled = span.file.text[span.end] === "(";
    if (isCalled) return this.standIn(name, span);
    if (this.missingPlugin) throw this.excused(`\`${name}\``, this.missingPlugin, span);
    return undefined;
  }

  private notDefined(name: string, span: Span): Failure {
    const hint = didYouMean(name, [...(this.scope?.names() ?? []), ...this.loader.preloads.lazyNames()]);
    if (this.missingPlugin && !hint) return this.excused(`\`${name}\``, this.missingPlugin, span);
    return new Failure("parse", `\`${name}\` is not defined`, {
      span,
      hint: hint ?? "define it, or `subinclude` the file or plugin that does",
    });
  }

  /** Takes the place of an unknown rule, so that the rest of the package can still be used. */
  private standIn(rule: string, span: Span): Value {
    return native(`${rule}(*args, **kwargs)`, ([, keywords]: [Value[], Dict], thread: BuildThread) => {
      const name = keywords.get("name");
      const failure = this.notDefined(rule, span);
      if (typeof name !== "string" || !this.pkg) throw failure;
      const labels = keywords.get("labels");
      this.pkg.unavailable.set(
        name,
        thread
          .origin()
          .notes(span)
          .reduce((f, note) => f.withNote(note), failure),
      );
      this.pkg.guesses.set(name, {
        labels: Array.isArray(labels) ? labels.filter((label) => typeof label === "string") : [],
        isTest: /test/.test(rule + (failure.details.hint ?? "")),
      });
      return `:${name}`;
    });
  }
}
