import { PYTHON } from "../../test/harness/pythons.ts";
import { compare, type NewWorkspace, type Row } from "../measure.ts";
import type { Files } from "../monorepo.ts";
import { HELLO } from "../programs.ts";
import { plz } from "../workspace.ts";

export const SMALL_PACKAGE: Files = {
  ".plzconfig": `[Plugin "python"]\nDefaultInterpreter = ${PYTHON}\n`,
  "app/BUILD": `python_library(name = "sums", srcs = ["sums.py"])
python_binary(name = "app", main = "main.py", deps = [":sums"])
python_test(name = "sums_test", srcs = ["sums_test.py"], deps = [":sums"])
`,
  "app/main.py": HELLO,
  "app/sums.py": "def double(value):\n    return value * 2\n",
  "app/sums_test.py": `import unittest

from app.sums import double


class SumsTest(unittest.TestCase):
    def test_double(self):
        self.assertEqual(double(2), 4)
`,
};

export function* small(workspace: NewWorkspace): Iterable<Row> {
  const space = workspace(SMALL_PACKAGE);
  yield compare({
    name: "No-op build, one small package",
    against: "an empty Node program",
    atMost: 1.6,
    rounds: 41,
    ours: () => space.run(plz("build", "//app:all")),
    theirs: () => space.run(space.emptyNode),
  });
  yield compare({
    name: "A one-case unittest target, `--rerun`",
    against: "`python3 -m unittest` plus an empty Node program",
    atMost: 1.5,
    rounds: 41,
    ours: () => space.run(plz("test", "--rerun", "//app:sums_test")),
    theirs() {
      const python = space.run([PYTHON, "-m", "unittest", "app.sums_test"]);
      return { ...python, milliseconds: python.milliseconds + space.run(space.emptyNode).milliseconds };
    },
  });
}
