import { rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { PYTHON } from "../../test/harness/pythons.ts";
import { compare, megabytes, type NewWorkspace, type Row } from "../measure.ts";
import { generateMonorepo } from "../monorepo.ts";
import { plz, type Sample } from "../workspace.ts";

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

export function* monorepo(workspace: NewWorkspace): Iterable<Row> {
  const { files, editedLeaf, binary } = generateMonorepo();
  const space = workspace(files);
  const cold = [space.run(plz("build", "//...")), space.run(plz("test", "//..."))];
  const againstNode = (name: string, atMost: number | undefined, ours: () => Sample): Row =>
    compare({
      name,
      against: "an empty Node program",
      atMost,
      rounds: 21,
      ours,
      theirs: () => space.run(space.emptyNode),
    });
  yield againstNode("No-op `plz build //...`, monorepo", 4, () => space.run(plz("build", "//...")));
  yield againstNode("All-cached `plz test //...`, monorepo", 4, () => space.run(plz("test", "//...")));
  yield againstNode("The first no-op after a change, which has no receipt", undefined, () => {
    rmSync(space.path("plz-out/.receipts-v1"), { recursive: true, force: true });
    return space.run(plz("build", "//..."));
  });
  yield againstNode("Edit one leaf library, rebuild one binary, monorepo", 6, () => {
    space.edit(editedLeaf);
    return space.run(plz("build", binary));
  });
  yield coldLibraries(workspace);
  yield {
    name: "Memory to build and test the monorepo",
    unit: "MB",
    ours: Math.max(...cold.map(megabytes)),
    atMost: 300,
  };
}
