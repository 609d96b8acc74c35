import { type Dict, MISSING_BUILTINS, native, type Statement, type Value } from "../lang/index.ts";
import { Failure, type Span } from "../support/failure.ts";
import { nearest } from "../support/suggest.ts";
import type { LoadedPackage } from "./loaded-package.ts";

/** The rules that Please 16 had built in, and the plugins that they moved to. */
const MOVED_RULES: readonly (readonly [rules: RegExp, plugin: string])[] = [
  [/^c?go_/, "go"],
  [/^(java|maven)_/, "java"],
  [/^(proto|grpc)_/, "proto"],
];

const movedTo = (rule: string): string | undefined => MOVED_RULES.find(([rules]) => rules.test(rule))?.[1];

/** The literal `name` argument, if the statement is a call that has one. */
function declaredName(statement: Statement): string | undefined {
  if (statement.kind !== "expression" && statement.kind !== "assign") return undefined;
  const args = statement.value.kind === "call" ? statement.value.args : [];
  const value = args.find(({ name }) => name === "name")?.value;
  return value?.kind === "literal" && typeof value.value === "string" ? value.value : undefined;
}

/**
 * Tracks the names that one evaluation lacks: unknown rules, and whatever an unavailable plugin would have defined. A
 * top-level statement that fails after using one is skipped, so that the rest of its file can still be used.
 */
export class UnresolvedNames {
  missingPlugin: Failure | undefined;
  /** Whether the running statement has asked for something that is not there. */
  encountered = false;
  readonly #pkg: LoadedPackage | undefined;
  readonly #knownNames: () => string[];

  constructor(pkg: LoadedPackage | undefined, knownNames: () => string[]) {
    this.#pkg = pkg;
    this.#knownNames = knownNames;
  }

  /** Gives the value of a name that nothing defines, or nothing if it is a plain mistake. */
  resolve(name: string, span: Span): Value | undefined {
    if (MISSING_BUILTINS.has(name) && !this.missingPlugin) return undefined;
    if (/^\s*\(/.test(span.file.text.slice(span.end, span.end + 20))) return this.#placeholderRule(name, span);
    if (!this.missingPlugin) return undefined;
    this.encountered = true;
    throw this.#notDefined(name, span);
  }

  /** Whether the file can go on without a statement that failed. */
  skipStatement(statement: Statement, failure: Failure): boolean {
    if (!this.encountered) return false;
    const name = declaredName(statement);
    if (name !== undefined && this.#pkg) this.#pkg.unavailable.set(name, this.#withCause(failure));
    else if (this.missingPlugin) this.#pkg?.unnamedFailures.push(this.#withCause(failure));
    else return false;
    return true;
  }

  #withCause(failure: Failure): Failure {
    const cause = this.missingPlugin;
    if (!cause) return failure;
    const message = `a plugin or file of rules cannot be had: ${cause.message}`;
    const { notes = [] } = failure.details;
    if (notes.some((note) => note.message === message)) return failure;
    return new Failure(cause.kind, failure.message, {
      ...cause.details,
      span: failure.details.span,
      notes: [...notes, { message, span: cause.details.span }, ...(cause.details.notes ?? [])],
    });
  }

  /** The known name that `name` is probably a typo of. Bazel's Python rules start with `py_`. */
  #likelyMeant(name: string): string | undefined {
    if (movedTo(name)) return undefined;
    const known = this.#knownNames();
    return known.find((each) => each === name.replace(/^py_/, "python_")) ?? nearest(name, known);
  }

  #notDefined(name: string, span: Span): Failure {
    const plugin = movedTo(name);
    const likely = this.#likelyMeant(name);
    let hint = "define it, or `subinclude` the file or plugin that does";
    if (plugin)
      hint = `declare \`plugin_repo(name = "${plugin}", ...)\` and subinclude \`///${plugin}//build_defs:${plugin}\``;
    else if (likely) hint = `did you mean \`${likely}\`?`;
    return this.#withCause(new Failure("parse", `\`${name}\` is not defined`, { span, hint }));
  }

  #placeholderRule(rule: string, span: Span): Value {
    return native(`${rule}(*args, **kwargs)`, ([, keywords]: [Value[], Dict], thread) => {
      this.encountered = true;
      const name = keywords.get("name");
      const failure = this.#notDefined(rule, span);
      if (typeof name !== "string" || !this.#pkg) throw failure;
      const calls = thread.callStack().notes(span);
      this.#pkg.unavailable.set(
        name,
        calls.reduce((noted, call) => noted.withNote(call), failure),
      );
      const labels = keywords.get("labels");
      const meant = this.missingPlugin ? undefined : this.#likelyMeant(rule);
      this.#pkg.guesses.set(name, {
        labels: Array.isArray(labels) ? labels.filter((label) => typeof label === "string") : [],
        // A misspelt `python_test` must not drop out of `plz test` unnoticed.
        isTest: `${rule} ${meant ?? ""}`.includes("test"),
        isMisspelt: meant !== undefined,
      });
      return `:${name}`;
    });
  }
}
