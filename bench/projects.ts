// Sets a pytest project up twice over: for plz, and in a virtual environment that holds the same wheels.
import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { shellSplit } from "../src/support/shell-words.ts";
import { isolatedEnv } from "../test/harness/environment.ts";
import { pythonTool } from "../test/harness/python-tools.ts";
import { PYTHON } from "../test/harness/pythons.ts";
import type { NewWorkspace } from "./measure.ts";
import { plz, type Sample, type Workspace } from "./workspace.ts";

/** A command that goes before every run of tests, such as one that cuts them off from the network. */
export const PREFIX = shellSplit(process.env.BENCH_TEST_PREFIX ?? "");

/** A copy of each checkout in the folder that `BENCH_PROJECTS` names. */
export function* givenProjects(workspace: NewWorkspace): Iterable<[name: string, space: Workspace]> {
  const folder = process.env.BENCH_PROJECTS;
  for (const name of folder ? readdirSync(folder).sort() : []) {
    const space = workspace({});
    cpSync(join(folder ?? "", name), space.root, { recursive: true, verbatimSymlinks: true });
    yield [name, space];
  }
}

const filesBelow = (dir: string): string[] => readdirSync(dir, { recursive: true, encoding: "utf8" });

/** The project's top package, which every test imports. */
export function topModule({ root }: Workspace): string {
  const packages = filesBelow(root).filter((path) =>
    /^(src\/)?(?!tests?\/|docs?\/|examples?\/)\w+\/__init__\.py$/.test(path),
  );
  if (packages[0] === undefined) throw new Error(`${root} has no top package to edit`);
  return packages[0];
}

/** Gives the virtual environment. The `plugins` lie beside it, in `VENV-plugins`. Only this reaches a package index. */
export function setUp(space: Workspace, plugins: readonly string[]): string {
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
  run([...install, "--no-deps", "--target", `${venv}-plugins`, ...plugins]);
  rmSync(space.path("plz-out"), { recursive: true });
  // What was downloaded is found by the settings that it was asked for with.
  Object.assign(space.env, Object.fromEntries(Object.entries(env).filter(([name]) => /^(PIP|UV)_/.test(name))));
  return venv;
}

export function takeAdvice(space: Workspace, output: string): void {
  if (!output.includes("SharedSession = true")) return;
  const file = space.path(".plzconfig");
  const [heading, text] = ['[Plugin "python"]\n', readFileSync(file, "utf8")];
  if (text.includes(heading)) writeFileSync(file, text.replace(heading, `${heading}SharedSession = true\n`));
  else appendFileSync(file, `${heading}SharedSession = true\n`);
}

export function pytestCommand({ env }: Workspace, venv: string, variables: readonly string[]): string[] {
  return [...PREFIX, "/usr/bin/env", `PATH=${venv}/bin:${env.PATH}`, ...variables, "python", "-m", "pytest"];
}

export function runPytest(space: Workspace, venv: string, variables: string[] = [], flags: string[] = []): Sample {
  // Status 1 says that cases failed, which they may do on both sides, or else that pytest could not start.
  const sample = space.run([...pytestCommand(space, venv, variables), ...flags], [0, 1]);
  if (sample.output.startsWith("Traceback")) throw new Error(`pytest failed in ${space.root}\n${sample.output}`);
  return sample;
}
