// A generated repository: libraries in layers, with binaries and tests on top.
import { seeded } from "../test/harness/random.ts";

export type Files = Record<string, string>;

export interface Library {
  /** Its package, and the folder of its modules. */
  readonly dir: string;
  readonly deps: readonly Library[];
}

export interface Monorepo {
  readonly files: Files;
  /** The bottom layer first. */
  readonly libraries: readonly Library[];
  /** The label of one ordinary binary. */
  readonly binary: string;
  /** A file of a library that has no dependencies, and that `binary` needs through all the layers. */
  readonly editedLeaf: string;
}

const LAYERS = 10;
const MODULES = 10;
const DEPS = 3;

const list = (items: readonly string[]): string => JSON.stringify(items).replaceAll('","', '", "');
const labels = (libraries: readonly Library[]): string => list(libraries.map(({ dir }) => `//${dir}`));
const packageOf = ({ dir }: Library): string => dir.replaceAll("/", ".");
const leafBelow = (library: Library): Library => (library.deps[0] ? leafBelow(library.deps[0]) : library);

function moduleText(name: string, imports: readonly string[], salt: number, count: number): string {
  const functions = Array.from(
    { length: count },
    (_, n) => `def step_${n}(values):\n    return [value * ${salt + n} for value in values if value % ${n + 2}]\n`,
  );
  const record = `class Record:\n    def __init__(self, key):\n        self.key = key\n\n    def size(self):\n        return len(self.key) + ${salt}\n`;
  const header = [`"""The module ${name}."""\n`, ...imports.map((module) => `import ${module}\n`)].join("");
  return [header, ...functions, record].join("\n\n");
}

/** Only a library's last module imports its dependencies, so a program can use a few modules of a large closure. */
function libraryFiles(library: Library, salt: () => number, functions: number): Files {
  const files: Files = {
    [`${library.dir}/BUILD`]: `python_library(
    name = "${library.dir.split("/").at(-1)}",
    srcs = glob(["m*.py"]),
    visibility = ["PUBLIC"],
    deps = ${labels(library.deps)},
)
`,
  };
  for (let n = 0; n < MODULES; n++) {
    const imports = n === MODULES - 1 ? library.deps.map((dep) => `${packageOf(dep)}.m${n}`) : [];
    files[`${library.dir}/m${n}.py`] = moduleText(`${packageOf(library)}.m${n}`, imports, salt(), functions);
  }
  return files;
}

export function binaryFiles(dir: string, deps: readonly Library[], imported: readonly Library[]): Files {
  const name = dir.split("/").at(-1);
  return {
    [`${dir}/BUILD`]: `python_binary(\n    name = "${name}",\n    main = "main.py",\n    deps = ${labels(deps)},\n)\n`,
    [`${dir}/main.py`]: `${imported.map((library) => `import ${packageOf(library)}.m0\n`).join("")}\nprint("ready")\n`,
  };
}

function testFiles(dir: string, library: Library): Files {
  return {
    [`${dir}/BUILD`]: `python_test(\n    name = "test",\n    srcs = ["step_test.py"],\n    deps = ${labels([library])},\n)\n`,
    [`${dir}/step_test.py`]: `import unittest

from ${packageOf(library)} import m0


class StepTest(unittest.TestCase):
    def test_drops_even_values(self):
        self.assertEqual(len(m0.step_0([1, 2, 3])), 2)
`,
  };
}

/**
 * 1,000 libraries of 10 files, 50 binaries and 200 tests for each unit of `scale`. A larger repository has more
 * projects of the same shape, so that its binaries stay the same size.
 */
export function generateMonorepo({ scale = 1, seed = 1, functions = 4 } = {}): Monorepo {
  const random = seeded(seed);
  const some = (layer: readonly Library[]): Library[] =>
    layer.length === 0 ? [] : [...new Set(Array.from({ length: DEPS }, () => random.pick(layer)))];
  const files: Files = { ".plzconfig": "" };
  const libraries: Library[] = [];
  const binaries: Library[] = [];
  for (let project = 0; project < scale; project++) {
    const layers: Library[][] = [];
    for (let depth = 0; depth < LAYERS; depth++) {
      const below = layers.at(-1) ?? [];
      layers.push(
        Array.from({ length: 100 }, (_, n) => ({ dir: `lib/p${project}_${depth}/l${n}`, deps: some(below) })),
      );
    }
    const own = layers.flat();
    libraries.push(...own);
    for (const library of own)
      Object.assign(
        files,
        libraryFiles(library, () => random.below(1000), functions),
      );
    for (let n = 0; n < 50; n++) {
      const binary = { dir: `app/p${project}/a${n}`, deps: some(layers.at(-1) ?? []) };
      binaries.push(binary);
      Object.assign(files, binaryFiles(binary.dir, binary.deps, binary.deps));
    }
    for (let n = 0; n < 200; n++) Object.assign(files, testFiles(`check/p${project}/t${n}`, random.pick(own)));
  }
  const binary = random.pick(binaries);
  return { files, libraries, binary: `//${binary.dir}`, editedLeaf: `${leafBelow(binary).dir}/m0.py` };
}

/** Libraries that each depend on the one before, under the binary `//app`. */
export function generateChain(length: number): Files {
  const files: Files = { ".plzconfig": "" };
  let deps: Library[] = [];
  for (let n = 0; n < length; n++) {
    const dir = `chain/l${n}`;
    files[`${dir}/BUILD`] =
      `python_library(name = "l${n}", srcs = ["m0.py"], deps = ${labels(deps)}, visibility = ["PUBLIC"])\n`;
    files[`${dir}/m0.py`] = `NUMBER = ${n}\n`;
    deps = [{ dir, deps: [] }];
  }
  return { ...files, ...binaryFiles("app", deps, deps) };
}
