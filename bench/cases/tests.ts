// `plz init && plz test //...` against pytest in a virtual environment that holds the same wheels.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { compare, type NewWorkspace, type Row } from "../measure.ts";
import { givenProjects, PREFIX, runPytest, setUp, takeAdvice, topModule } from "../projects.ts";
import { lightSuite, scienceSuite } from "../suites.ts";
import { plz, type Sample, type Workspace } from "../workspace.ts";

const XDIST = ["pytest-xdist==3.8.0", "execnet==2.1.1"];

function megabytesIn(...paths: string[]): number {
  const total = execFileSync("du", ["-skc", ...paths], { encoding: "utf8" })
    .trim()
    .split("\n")
    .at(-1);
  return (Number.parseInt(total ?? "", 10) * 1024) / 1e6;
}

function* measure(name: string, space: Workspace, limit?: number, oneFile?: string): Iterable<Row> {
  const venv = setUp(space, XDIST);
  const ours = (...flags: string[]): Sample =>
    space.run([...PREFIX, ...plz("test", "--failing_tests_ok", ...flags, "//...")]);
  const pytest = (variables: string[], ...flags: string[]): Sample => runPytest(space, venv, variables, flags);
  takeAdvice(space, ours().output);
  ours("--rerun");
  const inSession = /^SharedSession = true/m.test(readFileSync(space.path(".plzconfig"), "utf8"));
  const title = inSession ? `${name} (shared session)` : name;
  const seconds = pytest([]).milliseconds / 1000;
  const rounds = seconds > 20 ? 3 : 5;
  // Both sides have run once by now.
  const rerun = { rounds, warmUps: 0, ours: () => ours("--rerun") };

  const plain = compare({ ...rerun, name: `${title}: \`--rerun\``, against: "pytest", theirs: () => pytest([]) });
  const needed = (plain.theirs ?? 0) / 1000;
  yield { ...plain, atMost: limit ?? (needed > 20 ? 0.65 : needed >= 2 ? 0.9 : 1.5) };
  const [outSize, venvSize] = [megabytesIn(space.path("plz-out")), megabytesIn(venv)];
  const theirs = () => pytest([`PYTHONPATH=${venv}-plugins`], "-n", "auto");
  theirs();
  yield compare({ ...rerun, name: `${name}: \`--rerun\``, against: "`pytest -n auto`", atMost: 0.9, theirs });

  const [module, stored] = [topModule(space), [space.path("plz-out"), space.home].filter(existsSync)];
  const before = megabytesIn(...stored);
  const afterEdit = (): Sample => {
    space.edit(module);
    return ours();
  };
  const edited = { rounds, warmUps: 0, ours: afterEdit, theirs: rerun.ours };
  yield compare({ ...edited, name: `${name}: after an edit`, against: "`--rerun`", atMost: 1.1 });
  if (oneFile) {
    const editAndRun = (): Sample => {
      space.edit(oneFile);
      return space.run([...PREFIX, ...plz("test", oneFile)]);
    };
    const against = "pytest on that file";
    yield compare({
      name: `${name}: edit one test file and run it`,
      against,
      atMost: 0.3,
      rounds: 11,
      ours: editAndRun,
      theirs: () => pytest([], oneFile),
    });
  }
  yield { name: `${name}: \`plz-out\``, against: "the venv", unit: "MB", ours: outSize, theirs: venvSize, atMost: 1 };
  yield {
    name: `${name}: growth for each edit`,
    unit: "MB",
    ours: (megabytesIn(...stored) - before) / rounds,
    atMost: 5,
  };
}

export function* tests(workspace: NewWorkspace): Iterable<Row> {
  if (!process.env.BENCH_PROJECTS) {
    yield* measure("30 files of plain Python", workspace(lightSuite()));
    yield* measure("40 files on pandas and scipy", workspace(scienceSuite()), 1, "tests/test_table_0.py");
  }
  for (const [name, space] of givenProjects(workspace)) yield* measure(name, space);
}
