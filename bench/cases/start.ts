import { join } from "node:path";
import { pythonTool, venvWith } from "../../test/harness/python-tools.ts";
import { PYTHON } from "../../test/harness/pythons.ts";
import { compare, type NewWorkspace, type Row } from "../measure.ts";
import { binaryFiles, generateMonorepo } from "../monorepo.ts";
import { HELLO, type Program, program, SCIENCE, USE_SCIENCE, USE_WEB, WEB } from "../programs.ts";
import { plz } from "../workspace.ts";

function againstBarePython(name: string, atMost: number, { space, build, pex }: Program): Row {
  space.run(build);
  return compare({
    name,
    against: "`python3 -S hello.py`",
    atMost,
    rounds: 201,
    ours: () => space.run([pex]),
    theirs: () => space.run([PYTHON, "-S", "app/main.py"]),
  });
}

function againstSourceTree(workspace: NewWorkspace): Row {
  const { files, libraries } = generateMonorepo();
  const imported = libraries.filter((_, index) => index % 100 === 0);
  const space = workspace({ ...files, ...binaryFiles("everything", libraries, imported) });
  space.write({ "main.py": binaryFiles("everything", [], imported)["everything/main.py"] ?? "" });
  space.run(plz("build", "//everything"));
  return compare({
    name: "Start a binary that bundles 10,000 files and imports 10",
    against: "a source tree with warm bytecode, `-S`",
    atMost: 1.2,
    rounds: 201,
    ours: () => space.run([space.path("plz-out/bin/everything/everything.pex")]),
    theirs: () => space.run([PYTHON, "-S", "main.py"]),
  });
}

function againstVenv(name: string, { space, build, pex, pins }: Program): Row {
  const python = join(venvWith(pins, { compile: true }), "python");
  space.run(build);
  return compare({
    name,
    against: "a virtual environment",
    atMost: 1.02,
    rounds: 41,
    ours: () => space.run([pex]),
    theirs: () => space.run([python, "app/main.py"]),
  });
}

function firstRun({ space, pex, pexArguments }: Program): Row {
  space.run([pythonTool("pex"), ...pexArguments("theirs.pex")]);
  const cold = (path: string) => () => {
    space.forget();
    return space.run([path]);
  };
  return compare({
    name: "First run with pandas and scipy, empty cache",
    against: "pex's default output",
    atMost: 0.6,
    rounds: 5,
    warmUps: 0,
    ours: cold(pex),
    theirs: cold(space.path("theirs.pex")),
  });
}

export function* start(workspace: NewWorkspace): Iterable<Row> {
  yield againstBarePython("Start hello world", 1.15, program(workspace, [], HELLO));
  yield againstBarePython("The same with pandas and scipy bundled but unused", 1.2, program(workspace, SCIENCE, HELLO));
  yield againstSourceTree(workspace);
  yield againstVenv("Start with requests, click and rich", program(workspace, WEB, USE_WEB));
  const science = program(workspace, SCIENCE, USE_SCIENCE);
  yield againstVenv("Start with pandas and scipy", science);
  yield firstRun(science);
}
