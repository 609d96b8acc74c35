import { pythonTool } from "../../test/harness/python-tools.ts";
import { compare, type NewWorkspace, type Row } from "../measure.ts";
import { type Program, program, SCIENCE, USE_SCIENCE } from "../programs.ts";
import { plz, type Sample } from "../workspace.ts";

const cold =
  ({ space }: Program, argv: string[]) =>
  (): Sample => {
    space.forget("plz-out", "out.pex");
    return space.run(argv);
  };

const edited =
  ({ space }: Program, argv: string[]) =>
  (): Sample => {
    space.edit("app/main.py");
    return space.run(argv);
  };

export function* packaging(workspace: NewWorkspace): Iterable<Row> {
  const ours = program(workspace, SCIENCE, USE_SCIENCE);
  const theirs = program(workspace, SCIENCE, USE_SCIENCE);
  const pex = [pythonTool("pex"), ...theirs.pexArguments("out.pex")];
  const commands = { "`plz build`": ours.build, "`plz pex`": plz("pex", ...ours.pexArguments("out.pex")) };
  for (const [command, argv] of Object.entries(commands)) {
    const shared = { against: "`pex`", rounds: 3, warmUps: 0 };
    yield compare({
      ...shared,
      name: `Build that pex from local wheels, empty caches: ${command}`,
      atMost: 0.4,
      ours: cold(ours, argv),
      theirs: cold(theirs, pex),
    });
    yield compare({
      ...shared,
      name: `Rebuild it after a one-line edit: ${command}`,
      atMost: 0.05,
      ours: edited(ours, argv),
      theirs: edited(theirs, pex),
    });
  }
}
