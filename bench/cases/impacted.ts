// What `plz test --impacted` costs, what it saves, and whether it notices every mutant that a plain run does.
import { execFileSync } from "node:child_process";
import { appendFileSync, copyFileSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { failedLabels } from "../../src/testing/formats/junit-reader.ts";
import { DEFAULT_RESULTS_FILE } from "../../src/testing/result-files.ts";
import { PYTHON } from "../../test/harness/pythons.ts";
import { compare, median, type NewWorkspace, type Row } from "../measure.ts";
import { givenProjects, PREFIX, pytestCommand, runPytest, setUp, takeAdvice, topModule } from "../projects.ts";
import { lightSuite } from "../suites.ts";
import { plz, type Sample, type Workspace } from "../workspace.ts";

const TESTMON = ["pytest-testmon==2.2.0", "coverage==7.16.2"];
const PYTEST_CRASHED = 3;
const EDITS = 50;
const MUTANTS = 100;
/** Bodies are most of what people edit, and the only place where a record is narrower than a file. */
const KINDS = ["body", "constant", "body", "default", "body", "decorator", "class attribute", "body", "import", "data"];
/** A mutant may loop for ever. */
const TIME_LIMIT_SECONDS = 15;

interface Mutant {
  readonly path: string;
  readonly text: string;
}

function mutantOf(space: Workspace, kind: string, seed: number): Mutant {
  const argv = [join(import.meta.dirname, "../mutate.py"), kind, String(seed), dirname(topModule(space))];
  const found: Mutant | null = JSON.parse(execFileSync(PYTHON, argv, { cwd: space.root, encoding: "utf8" }));
  return found ?? mutantOf(space, "body", seed);
}

function* projects(workspace: NewWorkspace): Iterable<[name: string, space: Workspace]> {
  if (!process.env.BENCH_PROJECTS) yield ["30 files of plain Python", workspace(lightSuite())];
  yield* givenProjects(workspace);
}

const test = (space: Workspace, ...flags: string[]): Sample =>
  space.run([...PREFIX, ...plz("test", "--keep_going", ...flags, "//...")], [0, 2, 7]);

function prepare(space: Workspace): string {
  const venv = setUp(space, TESTMON);
  takeAdvice(space, test(space).output);
  const { status, output } = test(space, "--impacted");
  if (status !== 0) throw new Error(`the tests in ${space.root} fail before any edit\n${output.slice(-4000)}`);
  return venv;
}

export function* impacted(workspace: NewWorkspace): Iterable<Row> {
  for (const [name, space] of projects(workspace)) {
    const venv = prepare(space);
    const rounds = runPytest(space, venv).milliseconds > 20_000 ? 3 : 11;
    const pytestMs = median(Array.from({ length: 3 }, () => runPytest(space, venv).milliseconds));
    yield compare({
      name: `${name}: recording`,
      against: "the same run without",
      atMost: 1.05,
      rounds,
      warmUps: 0,
      ours: () => test(space, "--rerun", "--impacted"),
      theirs: () => test(space, "--rerun"),
    });
    const times = Array.from({ length: EDITS }, (_, seed) => {
      const { path, text } = mutantOf(space, "harmless", seed);
      space.write({ [path]: text });
      return test(space, "--impacted").milliseconds;
    });
    const [against, atMost] = ["pytest on the whole suite", pytestMs > 20_000 ? 0.2 : undefined];
    yield { name: `${name}: edit one function`, against, atMost, unit: "ms", ours: median(times), theirs: pytestMs };
    space.stopServer();
  }
}

interface Trial {
  readonly milliseconds: number;
  readonly isNoticed: boolean;
  /** Only plz names targets. */
  readonly failed?: readonly string[];
}

/** Gives what `run` makes of the mutant, and puts the file back. */
function withMutant(space: Workspace, { path, text }: Mutant, run: () => Trial): Trial {
  const original = readFileSync(space.path(path), "utf8");
  space.write({ [path]: text });
  const trial = run();
  space.write({ [path]: original });
  return trial;
}

function plzTrial(space: Workspace, ...flags: string[]): Trial {
  const { milliseconds, status } = test(space, ...flags);
  const failed = failedLabels(readFileSync(space.path(DEFAULT_RESULTS_FILE), "utf8"));
  return { milliseconds, isNoticed: status !== 0, failed };
}

/** Each trial starts from the data of the unchanged project. Gives nothing if testmon crashes on that. */
function testmonTrials(space: Workspace, venv: string): ((mutant: Mutant) => Trial) | undefined {
  const command = [...pytestCommand(space, venv, [`PYTHONPATH=${venv}-plugins`]), "--testmon"];
  const [data, saved] = [space.path(".testmondata"), join(venv, "testmondata")];
  const first = space.run(command, [0, 1, PYTEST_CRASHED]);
  if (first.status === PYTEST_CRASHED) return undefined;
  // A case that fails only under testmon's tracer would seem to notice every mutant.
  const failures = first.output.matchAll(/^FAILED (\S+)/gm);
  command.push(...Array.from(failures, ([, id]) => `--deselect=${id}`));
  space.run(command, [0, 5]);
  copyFileSync(data, saved);
  let later = Date.now() / 1000;
  return (mutant) =>
    withMutant(space, mutant, () => {
      for (const ending of ["-wal", "-shm"]) rmSync(data + ending, { force: true });
      copyFileSync(saved, data);
      // Python would take the bytecode of another mutant with the same size and second.
      utimesSync(space.path(mutant.path), ++later, later);
      const limited = ["/usr/bin/timeout", String(TIME_LIMIT_SECONDS), ...command];
      const { milliseconds, status } = space.run(limited, [0, 1, 2, 3, 4, 5, 124]);
      return { milliseconds, isNoticed: status !== 0 && status !== 5 };
    });
}

function* compareOnMutants(name: string, space: Workspace, other: Workspace): Iterable<Row> {
  const venv = prepare(space);
  prepare(other);
  const all = Array.from({ length: MUTANTS }, (_, seed) => mutantOf(space, KINDS[seed % KINDS.length] ?? "", seed));
  for (const each of [space, other])
    appendFileSync(each.path(".plzconfig.local"), `[Test]\nTimeout = ${TIME_LIMIT_SECONDS}\n`);
  const ours = all.map((mutant) => {
    // Otherwise the last mutant's failures would run again, and could notice this one by luck.
    test(space, "--impacted");
    return withMutant(space, mutant, () => plzTrial(space, "--impacted"));
  });
  // A checkout of its own has none of the passes that were just cached.
  const plain = all.map((mutant) => withMutant(other, mutant, () => plzTrial(other)));
  for (const each of [space, other]) each.stopServer();

  const total = (trials: readonly Trial[]): number => trials.reduce((sum, each) => sum + each.milliseconds, 0);
  const against = "a plain `plz test`";
  const caught = [...plain.keys()].filter((seed) => plain[seed]?.isNoticed);
  function* rowsOf(tool: string, trials: readonly Trial[]): Iterable<Row> {
    const noticed = caught.filter((seed) => trials[seed]?.isNoticed).length;
    yield { name: `${name}: noticed by ${tool}`, against, unit: "mutants", ours: noticed, theirs: caught.length };
    yield { name: `${name}: time of ${tool}`, against, unit: "ms", ours: total(trials), theirs: total(plain) };
  }
  yield* rowsOf("`--impacted`", ours);
  const differing = caught.filter((seed) => String(ours[seed]?.failed) !== String(plain[seed]?.failed));
  const seeds = differing.length > 0 ? ` (seeds ${differing.join(", ")})` : "";
  yield { name: `${name}: other targets fail${seeds}`, unit: "mutants", ours: differing.length, atMost: 0 };
  const tryTestmon = testmonTrials(space, venv);
  if (tryTestmon) yield* rowsOf("pytest-testmon", all.map(tryTestmon));
}

export function* mutants(workspace: NewWorkspace): Iterable<Row> {
  const copies = new Map(projects(workspace));
  for (const [name, space] of projects(workspace)) yield* compareOnMutants(name, space, copies.get(name) as Workspace);
}
