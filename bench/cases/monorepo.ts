import { availableParallelism } from "node:os";
import { PYTHON } from "../../test/harness/pythons.ts";
import { againstNode, compare, megabytes, type NewWorkspace, type Row } from "../measure.ts";
import { generateMonorepo } from "../monorepo.ts";
import { plz } from "../workspace.ts";

function coldLibraries(workspace: NewWorkspace): Row {
  const { files, libraries } = generateMonorepo();
  const space = workspace({ ...files, "libraries.txt": libraries.map(({ dir }) => `${dir}\n`).join("") });
  const compile = `sh -c '"$0" -S -m compileall -b -f -q "$1"' "$0"`;
  const eachLibrary = `xargs -n 1 -P ${availableParallelism()} ${compile} <libraries.txt`;
  return compare({
    name: "Build the 1,000 libraries, empty caches",
    against: "one shell and one `compileall` for each library, on all cores",
    atMost: 0.15,
    rounds: 3,
    warmUps: 0,
    ours() {
      space.forget("plz-out");
      return space.run(plz("build", "//lib/..."));
    },
    theirs: () => space.run(["/bin/sh", "-c", eachLibrary, PYTHON]),
  });
}

const COMPILE_ALL = `
import glob, marshal, os, sys
paths, cores = sorted(glob.glob("lib/*/*/m*.py")), int(sys.argv[1])
share = next((share for share in range(1, cores) if os.fork() == 0), 0)
for path in paths[share::cores]:
    with open(path, "rb") as file:
        marshal.dumps(compile(file.read(), path, "exec"))
for _ in range(1, cores if share == 0 else 0):
    os.wait()
`;

function largerLibraries(workspace: NewWorkspace): Row {
  const space = workspace(generateMonorepo({ functions: 25 }).files);
  return compare({
    name: "The same with 25 functions in each file",
    against: "only compiling them, in one Python for each core",
    atMost: 1.8,
    rounds: 3,
    warmUps: 0,
    ours() {
      space.forget("plz-out");
      return space.run(plz("build", "//lib/..."));
    },
    theirs: () => space.run([PYTHON, "-S", "-c", COMPILE_ALL, String(availableParallelism())]),
  });
}

export function* monorepo(workspace: NewWorkspace): Iterable<Row> {
  yield coldLibraries(workspace);
  yield largerLibraries(workspace);
  const { files, editedLeaf, binary } = generateMonorepo();
  const space = workspace(files);
  const cold = ["build", "test"].map((command) => space.run(plz(command, "--noserver", "//...")));
  yield {
    name: "Memory to build and test the monorepo, `--noserver`",
    unit: "MB",
    ours: Math.max(...cold.map(megabytes)),
    atMost: 300,
  };
  yield againstNode(space, "No-op `plz build //...`, `--noserver`", undefined, () =>
    space.run(plz("build", "--noserver", "//...")),
  );
  yield againstNode(space, "Edit one leaf library, rebuild one binary, `--noserver`", undefined, () => {
    space.edit(editedLeaf);
    return space.run(plz("build", "--noserver", binary));
  });
}
