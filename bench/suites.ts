// Generated pytest projects, for when there are no real ones to measure.
import type { Files } from "./monorepo.ts";
import { SCIENCE } from "./programs.ts";

const numbers = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

function project(dependencies: readonly string[], modules: Files, tests: Files): Files {
  const imports = Object.keys(modules).map((name) => `from . import ${name}\n`);
  return {
    "pyproject.toml": `[project]
name = "sample"
version = "1"
requires-python = ">=3.10"
dependencies = ${JSON.stringify(dependencies)}

[dependency-groups]
dev = ["pytest==9.2.0"]

[tool.pytest.ini_options]
testpaths = ["tests"]
`,
    "src/sample/__init__.py": imports.join(""),
    ...Object.fromEntries(Object.entries(modules).map(([name, text]) => [`src/sample/${name}.py`, text])),
    ...Object.fromEntries(Object.entries(tests).map(([name, text]) => [`tests/test_${name}.py`, text])),
  };
}

/** 30 files of 40 cases in plain Python, each of which computes for a millisecond or two. */
export function lightSuite(): Files {
  const functions = numbers(20).map(
    (n) => `def total_${n}(count):\n    return sum(i * ${n} % 7 for i in range(count))\n`,
  );
  const test = (index: number): string => `import pytest

from sample import part_${index}


@pytest.mark.parametrize("count", range(20_000, 20_040))
def test_grows(count):
    assert part_${index}.total_3(count) > part_${index}.total_3(count // 2)
`;
  return project(
    [],
    Object.fromEntries(numbers(30).map((index) => [`part_${index}`, functions.join("\n\n")])),
    Object.fromEntries(numbers(30).map((index) => [`part_${index}`, test(index)])),
  );
}

/** 40 files of 5 quick cases, each of which imports pandas and scipy. */
export function scienceSuite(): Files {
  const test = `import pandas as pd
import pytest
from scipy import stats

from sample import tables


@pytest.mark.parametrize("rows", range(10, 15))
def test_trend(rows):
    table = tables.doubled(pd.DataFrame({"x": range(rows)}))
    assert stats.linregress(table.x, table.y).slope == pytest.approx(2)
`;
  const tables = "def doubled(table):\n    return table.assign(y=table.x * 2)\n";
  return project(SCIENCE, { tables }, Object.fromEntries(numbers(40).map((index) => [`table_${index}`, test])));
}
