// `plz init && plz test //...` against pytest in a virtual environment that holds the same wheels.
import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { shellSplit } from "../../src/support/shell-words.ts";
import { isolatedEnv } from "../../test/harness/environment.ts";
import { pythonTool } from "../../test/harness/python-tools.ts";
import { PYTHON } from "../../test/harness/pythons.ts";
import { compare, type NewWorkspace, type Row } from "../measure.ts";
import { lightSuite, scienceSuite } from "../suites.ts";
import { plz, type Sample, type Workspace } from "../workspace.ts";

const XDIST = ["pytest-xdist==3.8.0", "execnet==2.1.1"];
/** A command that goes before every run of tests, such as one that cuts them off from the network. */
const PREFIX = shellSplit(process.env.BENCH_TEST_PREFIX ?? "");

function megabytesIn(...paths: string[]): number {
  const total = execFileSync("du", ["-skc", ...paths], { encoding: "utf8" })
    .trim()
    .split("\n")
    .at(-1);
  return (Number.parseInt(total ?? "", 10) * 1024) / 1e6;
}

const filesBelow = (dir: string): string[] => readdirSync(dir, { recursive: true, encoding: "utf8" });

/** The project's top package, which every test imports. */
function topModule({ root }: Workspace): string {
  const packages = filesBelow(root).filter((path) =>
    /^(src\/)?(?!tests?\/|docs?\/|examples?\/)\w+\/__init__\.py$/.test(path),
  );
  if (packages[0] === undefined) throw new Error(`${root} has no top package to edit`);
  return packages[0];
}

/** Gives the virtual environment. Only this reaches a package index. */
function setUp(space: Workspace): string {
  const uv = pythonTool("uv");
  space.env.PATH = [space.env.PATH, dirname(uv)].join(delimiter);
  const env = {
    ...isolatedEnv(space.home),
    PATH: space.env.PATH,
    PLZ_SERVER: "off",
    UV_CACHE_DIR: join(space.root, "../uv"),
  };
  const run = ([program = "", ...args]: string[]) =>
    execFileSync(program, args, { cwd: space.root, env, stdio: "pipe" });
  run(plz("init"));
  space.write({ ".plzconfig.local": `[Plugin "python"]\nDefaultInterpreter = ${PYTHON}\n` });
  run(plz("build", "--include", "test", "//..."));
  const fetched = space.path("plz-out/gen/third_party");
  const venv = join(space.root, "../venv");
  const pins = filesBelow(fetched).flatMap((path) => {
    if (!path.endsWith(".whl")) return [];
    const names = execFileSync("unzip", ["-Z1", join(fetched, path), "*.dist-info/METADATA"], { encoding: "utf8" });
    return /^([^/-]+)-([^/]+)\.dist-info\//m.exec(names)?.slice(1).join("==") ?? [];
  });
  const hasPytest = pins.some((pin) => pin.startsWith("pytest=="));
  const install = [uv, "pip", "install", "--python", venv, "--link-mode=copy"];
  run([uv, "venv", "--python", PYTHON, venv]);
  run([...install, "--no-deps", ...new Set(pins), "-e", "."]);
  if (!hasPytest) run([...install, "pytest"]);
  run([...install, "--no-deps", "--target", `${venv}-xdist`, ...XDIST]);
  rmSync(space.path("plz-out"), { recursive: true });
  // What was downloaded is found by the settings that it was asked for with.
  Object.assign(space.env, Object.fromEntries(Object.entries(env).filter(([name]) => /^(PIP|UV)_/.test(name))));
  return venv;
}

function takeAdvice(space: Workspace, output: string): void {
  if (!output.includes("SharedSession = true")) return;
  const file = space.path(".plzconfig");
  const [heading, text] = ['[Plugin "python"]\n', readFileSync(file, "utf8")];
  if (text.includes(heading)) writeFileSync(file, text.replace(heading, `${heading}SharedSession = true\n`));
  else appendFileSync(file, `${heading}SharedSession = true\n`);
}

function* measure(name: string, space: Workspace, limit?: number, oneFile?: string): Iterable<Row> {
  const venv = setUp(space);
  const ours = (...flags: string[]): Sample =>
    space.run([...PREFIX, ...plz("test", "--failing_tests_ok", ...flags, "//...")]);
  const pytest = (variables: string[], ...flags: string[]): Sample => {
    const activated = ["/usr/bin/env", `PATH=${venv}/bin:${space.env.PATH}`, ...variables];
    const command = [...activated, "python", "-m", "pytest", ...flags];
    // Status 1 says that cases failed, which they may do on both sides, or else that pytest could not start.
    const sample = space.run([...PREFIX, ...command], [0, 1]);
    if (sample.output.startsWith("Traceback")) throw new Error(`pytest failed in ${space.root}\n${sample.output}`);
    return sample;
  };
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
  const theirs = () => pytest([`PYTHONPATH=${venv}-xdist`], "-n", "auto");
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
  const folder = process.env.BENCH_PROJECTS;
  if (!folder) {
    yield* measure("30 files of plain Python", workspace(lightSuite()));
    yield* measure("40 files on pandas and scipy", workspace(scienceSuite()), 1, "tests/test_table_0.py");
    return;
  }
  for (const name of readdirSync(folder).sort()) {
    const space = workspace({});
    cpSync(join(folder, name), space.root, { recursive: true, verbatimSymlinks: true });
    yield* measure(name, space);
  }
}
