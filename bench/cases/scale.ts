import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { megabytes, type NewWorkspace, type Row } from "../measure.ts";
import { generateChain, generateMonorepo } from "../monorepo.ts";
import { HELLO } from "../programs.ts";
import { plz, type Sample } from "../workspace.ts";

/** Random bytes, which no compression shrinks. The peak covers packing the libraries as well as linking. */
function hugePex(workspace: NewWorkspace): Row {
  const names = Array.from({ length: 20 }, (_, n) => `data${n}`);
  const libraries = names.map((name) => `python_library(name = "${name}", resources = ["${name}.bin"])\n`);
  const deps = JSON.stringify(names.map((name) => `:${name}`));
  const BUILD = `${libraries.join("")}python_binary(name = "huge", main = "main.py", deps = ${deps})\n`;
  const space = workspace({ ".plzconfig": "", BUILD, "main.py": HELLO });
  for (const name of names) writeFileSync(space.path(`${name}.bin`), randomBytes(100e6));
  const ours = megabytes(space.run(plz("build", "--noserver", "//:huge")));
  space.forget("plz-out");
  return { name: "Memory to link a 2 GB pex", unit: "MB", ours, atMost: 200 };
}

function coldThenEdited(workspace: NewWorkspace, scale: number): { cold: Sample; edited: Sample } {
  const { files, editedLeaf } = generateMonorepo({ scale });
  const space = workspace(files);
  const cold = space.run(plz("build", "--noserver", "//..."));
  space.edit(editedLeaf);
  const edited = space.run(plz("build", "--noserver", "//..."));
  space.forget("plz-out");
  return { cold, edited };
}

export function* scale(workspace: NewWorkspace): Iterable<Row> {
  yield hugePex(workspace);
  const [one, ten] = [coldThenEdited(workspace, 1), coldThenEdited(workspace, 10)];
  const shared = { against: "the monorepo", atMost: 12 };
  for (const [step, what] of [
    ["cold", "cold build"],
    ["edited", "build after an edit"],
  ] as const) {
    const name = `Ten times the monorepo, ${what}`;
    yield {
      ...shared,
      name: `${name}: time`,
      unit: "ms",
      ours: ten[step].milliseconds,
      theirs: one[step].milliseconds,
    };
    yield { ...shared, name: `${name}: memory`, unit: "MB", ours: megabytes(ten[step]), theirs: megabytes(one[step]) };
  }
  const { milliseconds } = workspace(generateChain(10_000)).run(plz("run", "//app"));
  yield { name: "Build and run a chain of 10,000 dependencies", unit: "ms", ours: milliseconds };
}
