// `plz lint` and `plz typecheck`. A check is a test labelled `check:lint` or `check:typecheck`, whose arguments name files.
import { basename, isAbsolute, join, relative } from "node:path";
import { ancestry, isWithin, parentOf } from "../fs/paths.ts";
import type { Target } from "../graph/target.ts";
import { affectedTargets } from "../query/changes.ts";
import { loadDepMap } from "../query/dependencies.ts";
import { branchPoint, filesChangedSince } from "../query/git.ts";
import { filesOf } from "../query/target-files.ts";
import type { Flags } from "../support/arguments.ts";
import { Failure } from "../support/failure.ts";
import { plural } from "../support/text.ts";
import { isTest, type TestTarget } from "../testing/action.ts";
import { hasPassed, type TestResult } from "../testing/results.ts";
import { runSuite } from "../testing/suite.ts";
import { WHOLE_PROJECT_LABEL } from "../tidy/python-targets.ts";
import { withTidySession } from "./auto-tidy.ts";
import { EXIT, type Invocation } from "./command.ts";
import type { Session } from "./session.ts";

export const CHECK_FLAGS = {
  since: { type: "text", short: "s", value: "REVISION", help: "Check only what has changed since this branch left it" },
  rerun: { type: "switch", help: "Run the tool even if it has passed before" },
} as const satisfies Flags;

export interface CheckKind {
  /** The command's name. */
  readonly name: string;
  readonly rule: string;
  readonly tools: string;
  /** Whether an edit to one file can bring findings in those that import it. */
  readonly followsImports: boolean;
}

/** Files, and folders that are wanted whole. */
type Scope = readonly string[];

const CODE = /\.(pyi?|ipynb)$/;
const SETTINGS =
  /^(pyproject\.toml|\.?ruff\.toml|\.?mypy\.ini|setup\.cfg|pyrightconfig\.json|.*\.lock|pylock\.toml|requirements.*\.txt)$/;

/** A Python rule's files belong to its helpers. */
function codeOf({ graph }: Session, targets: readonly Target[]): string[] {
  const owners = new Set(targets.map(({ label }) => label.owner));
  const all = graph.loadedPackages().flatMap((pkg) => [...pkg.targets.values()]);
  return all
    .filter(({ label, labels }) => owners.has(label.owner) && !labels.includes(WHOLE_PROJECT_LABEL))
    .flatMap((target) => filesOf(graph, target))
    .filter((path) => CODE.test(path));
}

async function scopeOfWord(session: Session, word: string): Promise<Scope> {
  const { graph, root, directory } = session;
  const path = relative(root, isAbsolute(word) ? word : join(root, directory, word));
  if (!/^(\/\/|:)/.test(word) && !path.startsWith("..") && graph.fs.kind(join(root, path))) return [path];
  const scopes = session.labels([word]).map(async ({ label }) => {
    const targets = await session.targets([label.text], { manual: true });
    const isCheck = targets.some(({ labels }) => labels.some((each) => each.startsWith("check:")));
    return label.name === "..." || (isCheck && !label.isWildcard) ? [label.pkg] : codeOf(session, targets);
  });
  return (await Promise.all(scopes)).flat();
}

/** Changed settings may bring findings anywhere below them. */
async function scopeSince(
  session: Session,
  revision: string,
  kind: CheckKind,
  everything: readonly Target[],
): Promise<Scope> {
  const { graph, config, root } = session;
  const hint = "`--since` needs a git checkout; name the targets or files instead";
  const changed = filesChangedSince(root, branchPoint(root, revision, { hint }));
  const folders = changed.filter((path) => SETTINGS.test(basename(path))).map(parentOf);
  const edited = changed.filter((path) => CODE.test(path));
  if (!kind.followsImports) return [...folders, ...edited];
  const depMap = await loadDepMap(graph, everything, () => {});
  const affected = affectedTargets(graph, config, depMap, changed, undefined, Infinity);
  const owners = affected.flatMap((label) => graph.loaded(label) ?? []);
  return [...folders, ...edited, ...codeOf(session, owners)];
}

const intersection = (a: Scope, b: Scope): Scope => [
  ...a.filter((path) => b.some((each) => isWithin(path, each))),
  ...b.filter((path) => a.some((each) => isWithin(path, each))),
];

/** No arguments means all of the check's files, and undefined that none of them is in the scope. */
async function argumentsFor({ graph }: Session, { label }: TestTarget, scope: Scope): Promise<string[] | undefined> {
  if (ancestry(label.pkg).some((folder) => scope.includes(folder))) return [];
  const { checkoutFiles } = await import("../fs/checkout-files.ts");
  const files = scope
    .filter((path) => isWithin(path, label.pkg))
    .flatMap((path) => {
      const kind = graph.fs.kind(join(graph.root, path));
      if (kind !== "directory") return kind ? path : [];
      return checkoutFiles(graph.fs, join(graph.root, path)).map((each) => join(path, each));
    })
    .filter((path) => CODE.test(path));
  return files.length > 0 ? [...new Set(files)].sort() : undefined;
}

function verdictOf({ terminal: { paint } }: Invocation, result: TestResult, files: readonly string[]): string {
  const verdict = hasPassed(result) ? paint.success("PASS") : paint.error("FAIL");
  const [fault] = result.cases.filter(({ type }) => type !== undefined && type !== "ExitStatus");
  const remarks = [files.length > 0 && plural(files.length, "file"), fault?.message, result.cached && "[cached]"];
  return `${[verdict, result.label.text, ...remarks.filter(Boolean)].join(" ")}\n`;
}

async function runChecksIn(
  session: Session,
  invocation: Invocation<typeof CHECK_FLAGS>,
  kind: CheckKind,
): Promise<number> {
  const { flags, positionals, rest, terminal } = invocation;
  const everything = await session.targets(["//..."], { manual: true, skipUnavailable: true });
  const checks = everything.filter(isTest).filter(({ labels }) => labels.includes(`check:${kind.name}`));
  if (checks.length === 0) {
    const declare = session.config.boolean("Tidy.Auto")
      ? ""
      : `, then declare a \`${kind.rule}\` or set \`[Tidy] Auto = true\``;
    throw new Failure("usage", `there is no \`${kind.rule}\` target`, {
      hint: `add ${kind.tools} to your lock${declare}`,
    });
  }
  const words = [...positionals, ...rest];
  const named =
    words.length > 0
      ? (await Promise.all(words.map((word) => scopeOfWord(session, word)))).flat()
      : [session.directory];
  const scope =
    flags.since === undefined ? named : intersection(named, await scopeSince(session, flags.since, kind, everything));
  const options = {
    runs: 1,
    sequentially: false,
    rerun: flags.rerun,
    sharedSession: false,
    impacted: false,
    updateFiles: false,
  };
  const runs = checks.map(async (check) => {
    const args = await argumentsFor(session, check, scope);
    if (!args) return [];
    const suite = await runSuite(session, [check], { ...options, args, cachesWithArgs: true }, (result) => {
      if (!hasPassed(result) && result.output.trim()) terminal.out(`${result.output.trimEnd()}\n`);
      terminal.err(verdictOf(invocation, result, args));
    });
    return [suite];
  });
  const suites = (await Promise.all(runs)).flat();
  if (suites.length === 0) terminal.err("Nothing to check.\n");
  const status = session.reportFailures([...new Set(suites.flatMap(({ failures }) => failures))]);
  return status || (suites.every(({ results }) => results.every(hasPassed)) ? EXIT.ok : EXIT.tests);
}

export const runChecks = (invocation: Invocation<typeof CHECK_FLAGS>, kind: CheckKind): Promise<number> =>
  withTidySession(invocation, (session) => runChecksIn(session, invocation, kind));
