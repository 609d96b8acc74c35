// Reads the command line of `plz test`: which tests, and how to run them.

import { realpathSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { parseCommandLineLabel } from "../../graph/label.ts";
import type { Target } from "../../graph/target.ts";
import { packagesHolding } from "../../query/target-files.ts";
import type { Flags } from "../../support/arguments.ts";
import { Failure, outcomeOf } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { TestOptions, TestTarget } from "../../testing/action.ts";
import { DEFAULT_RESULTS_FILE, previouslyFailed } from "../../testing/result-files.ts";
import { failedTests, patternBelow, selectTests, type TestPaths, testsAtPaths } from "../../testing/select.ts";
import type { Invocation } from "../command.ts";
import type { Session } from "../session.ts";

export const TEST_FLAGS = {
  num_runs: { type: "integer", short: "n", help: "Run each test this many times; every run must pass" },
  sequentially: { type: "switch", help: "With --num_runs, let each run of a test end before the next starts" },
  rerun: { type: "switch", help: "Run tests even if they have passed before" },
  impacted: { type: "switch", help: "Record what each test runs, and rerun only those that ran what has changed" },
  noimpacted: { type: "switch", help: "Run every test whose inputs have changed, whatever `[Test] Impacted` says" },
  failed: { type: "switch", short: "f", help: "Run only the targets that failed last time" },
  shared_session: { type: "switch", help: "Run each project's tests in one session, as plain pytest does" },
  update_files: { type: "switch", help: "Make the changes that tests make to their files in the checkout too" },
  show_output: { type: "switch", short: "s", help: "Show what tests print, even when they pass" },
  stream_results: { type: "switch", help: "Print each target's line as soon as it ends" },
  detailed: { type: "switch", help: "List every case" },
  debug: { type: "switch", short: "d", help: "Run one test on this terminal, and stop in the debugger if it fails" },
  shell: { type: "optional", value: "run", help: "Open a shell where one test would run; `run` runs it there instead" },
  failing_tests_ok: { type: "switch", help: "Exit with 0 even if tests fail" },
  test_results_file: { type: "text", value: "FILE", help: `Write the JUnit XML here, not to ${DEFAULT_RESULTS_FILE}` },
  surefire_dir: { type: "text", value: "DIR", help: "Write each target's JUnit XML below this folder" },
} as const satisfies Flags;

export type TestInvocation = Invocation<typeof TEST_FLAGS>;

const LABEL = /^(\/\/|:|@.*(\/\/|:))|(^|\/)\.\.\.$/;

/** After the first word, only what cannot be a test's name or a program's argument is a label. */
export const isLabelAt = (word: string, index: number): boolean => index === 0 || LABEL.test(word);

interface Words extends TestPaths {
  readonly labels: string[];
  readonly args: string[];
}

/** The folder of the repository that a word names. An absolute path may lead there through a link. */
function folderNamed({ graph, root, directory }: Session, word: string): string | undefined {
  const absolute = resolve(root, directory, word);
  if (word === "" || LABEL.test(word) || graph.fs.kind(absolute) !== "directory") return undefined;
  return [absolute, realpathSync(absolute)]
    .map((each) => relative(root, each))
    .find((path) => !/^\.\.(\/|$)/.test(path));
}

/** The target that a folder's path is short for, as `app` is for `//app:app`. */
export async function targetNamedAfter({ graph, config }: Session, folder: string): Promise<Target | undefined> {
  const parsed = outcomeOf(() => parseCommandLineLabel(`//${folder}`, ""));
  if (parsed instanceof Failure) return undefined;
  const [pkg] = await packagesHolding(graph, [folder], config.list("Parse.BuildFileName"));
  return pkg?.pkg === folder ? pkg.targets.get(parsed.label.name) : undefined;
}

function noSuchFile({ graph, root, directory }: Session, path: string): Failure {
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  const names = graph.fs.list(resolve(root, directory, folder))?.map(({ name }) => name) ?? [];
  const hint = didYouMean(path.slice(folder.length), names, folder) ?? "give its path from this folder";
  return new Failure("usage", `there is no file \`${path}\``, { hint });
}

export async function splitArguments(session: Session, { positionals, rest }: TestInvocation): Promise<Words> {
  const { graph, root, directory } = session;
  const words: Words = { labels: [], files: [], folders: [], args: [] };
  const whole: TestPaths = { files: [], folders: words.folders };
  for (const [index, word] of positionals.entries()) {
    const [name = "", ...inside] = word.split("::");
    const path = relative(root, resolve(root, directory, name));
    // Once a target is named, a path is a selector like any other. So is a bare word after a file.
    const takesPaths = words.labels.length === 0 || words.folders.length > 0;
    const mayBeFolder = takesPaths && (index === 0 || words.folders.length > 0 || /^\.+$|\//.test(word));
    const folder = mayBeFolder ? folderNamed(session, word) : undefined;
    if (takesPaths && /\.\w+$/.test(name) && graph.fs.kind(join(root, path)) === "file") {
      words.files.push(path);
      if (inside.length > 0) words.args.push([path, ...inside].join("::"));
      else whole.files.push(path);
    } else if (folder !== undefined && !(index === 0 && (await targetNamedAfter(session, folder))?.test)) {
      words.folders.push(folder);
    } else if (index === 0 && /^[^:]*\.py$/.test(name) && !LABEL.test(name) && folder === undefined) {
      throw noSuchFile(session, name);
    } else {
      (isLabelAt(word, index) ? words.labels : words.args).push(word);
    }
  }
  // Every test gets the selectors, so a case of one file would leave nothing of the other files and folders.
  if (whole.files.length < words.files.length) {
    const others = await testsAtPaths(session, { ...whole, files: [] });
    const sources = others.flatMap(({ srcs }) =>
      srcs.all.flatMap((input) => (input.kind === "file" ? input.path : [])),
    );
    words.args.push(...[...whole.files, ...sources].filter((path) => /\.(py|txt|rst|md)$/.test(path)));
  }
  words.args.push(...rest);
  return words;
}

/** As in Please, a relative path starts at the repository's root. */
export function resultsFile({ root }: Session, { flags }: TestInvocation): string {
  return resolve(root, flags.test_results_file ?? DEFAULT_RESULTS_FILE);
}

/** For the commands that build in a config of their own, unless the user names one. */
export function inConfig<I extends Pick<Invocation, "globals">>(
  invocation: I,
  config: string,
  overrides: string[] = [],
): I {
  const { globals } = invocation;
  const own = { config: globals.config ?? config, override: [...overrides, ...globals.override] };
  return { ...invocation, globals: { ...globals, ...own } };
}

function wantsOnlyImpacted({ config }: Session, { flags: { impacted, noimpacted } }: TestInvocation): boolean {
  if (impacted && noimpacted)
    throw new Failure("usage", "`--impacted` and `--noimpacted` are both given", { hint: "leave one out" });
  return impacted || (!noimpacted && config.boolean("Test.Impacted"));
}

export async function testOptions(session: Session, invocation: TestInvocation): Promise<TestOptions> {
  const {
    num_runs: runs = 1,
    sequentially,
    rerun,
    shared_session: sharedSession,
    update_files: updateFiles,
  } = invocation.flags;
  if (runs < 1)
    throw new Failure("usage", `\`--num_runs\` must be at least 1, not ${runs}`, {
      hint: "leave it out to run each test once",
    });
  return {
    args: (await splitArguments(session, invocation)).args,
    runs,
    sequentially,
    rerun,
    sharedSession,
    impacted: wantsOnlyImpacted(session, invocation),
    updateFiles,
  };
}

export async function chooseTests(session: Session, invocation: TestInvocation): Promise<TestTarget[]> {
  const { labels, ...paths } = await splitArguments(session, invocation);
  if (!invocation.flags.failed) return selectTests(session, labels, paths);
  return failedTests(session, await previouslyFailed(resultsFile(session, invocation)), [
    ...labels,
    ...paths.folders.map(patternBelow),
  ]);
}
