// What the server is for: commands whose cost follows the edit, in the monorepo and in one of ten times its size.
import { spawnSync } from "node:child_process";
import { againstNode, compare, type NewWorkspace, type Row } from "../measure.ts";
import { generateMonorepo, type Monorepo } from "../monorepo.ts";
import { plz, type Sample, type Workspace } from "../workspace.ts";

const EDITS = 1000;

type Subject = Monorepo & { readonly space: Workspace };

function builtAndTested(workspace: NewWorkspace, scale: number): Subject {
  const repository = generateMonorepo({ scale });
  const space = workspace(repository.files);
  for (const command of ["build", "test"]) space.run(plz(command, "//..."));
  spawnSync("sync");
  return { ...repository, space };
}

function* noOps({ space }: Subject, suffix: string, atMost: number): Iterable<Row> {
  for (const [command, edited] of [
    ["build", "app/p0/a0/main.py"],
    ["test", "check/p0/t0/step_test.py"],
  ] as const) {
    const run = (): Sample => space.run(plz(command, "//..."));
    yield againstNode(space, `No-op \`plz ${command} //...\`${suffix}`, atMost, run);
    yield againstNode(space, `The first such no-op after a change${suffix}`, atMost, () => {
      space.edit(edited);
      run();
      return run();
    });
  }
}

function rebuild({ space, editedLeaf, binary }: Subject): Sample {
  space.edit(editedLeaf);
  return space.run(plz("build", binary));
}

/** V8 gives memory back only when it has been idle for a while. */
function memoryAtRest({ space }: Subject): number {
  spawnSync("sleep", ["5"]);
  return space.serverMegabytes();
}

export function* server(workspace: NewWorkspace): Iterable<Row> {
  const one = builtAndTested(workspace, 1);
  yield* noOps(one, "", 1.5);
  yield againstNode(one.space, "Edit one leaf library, rebuild one binary", 6, () => rebuild(one));
  const before = memoryAtRest(one);
  for (let edit = 0; edit < EDITS; edit++) rebuild(one);
  yield { name: "The server's memory", unit: "MB", ours: before, atMost: 300 };
  yield {
    name: "Its growth over 1,000 such edits",
    unit: "%",
    ours: 100 * (memoryAtRest(one) / before - 1),
    atMost: 10,
  };
}

export function* largeServer(workspace: NewWorkspace): Iterable<Row> {
  const [one, ten] = [builtAndTested(workspace, 1), builtAndTested(workspace, 10)];
  yield* noOps(ten, ", ten times the size", 2);
  yield compare({
    name: "Edit one leaf library, rebuild one binary, ten times the size",
    against: "the normal size",
    atMost: 1.3,
    rounds: 21,
    ours: () => rebuild(ten),
    theirs: () => rebuild(one),
  });
  yield { name: "The server's memory, ten times the size", unit: "MB", ours: memoryAtRest(ten) };
}
