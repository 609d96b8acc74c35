import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

const SOURCE = join(import.meta.dirname, "../../src/bootstrap");

// Every relative import counts, even one inside a function or under TYPE_CHECKING. The stub can run only one file, so
// `__init__.py` holds both the lowest layer and the `from_*` entry points, and each of those is a node of its own.
const FIND_CYCLE = `
import ast, graphlib, json, sys

sources = json.load(sys.stdin)
dotted = lambda path: ("_plzpex/" + path[:-3]).replace("/", ".")
modules = {dotted(path).removesuffix(".__init__"): path for path in sources}
is_entry = lambda module, name: module == "_plzpex" and name.startswith("from_")
graph = {}
for module, path in modules.items():
    for statement in ast.parse(sources[path]).body:
        name = getattr(statement, "name", "")
        imported = graph.setdefault(f"{module}.{name}" if is_entry(module, name) else module, set())
        for node in ast.walk(statement):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = ".".join(filter(None, [dotted(path).rsplit(".", node.level)[0], node.module]))
                for each in node.names:
                    full = f"{base}.{each.name}"
                    imported.add(full if full in modules or is_entry(base, each.name) else base)
try:
    graphlib.TopologicalSorter(graph).prepare()
except graphlib.CycleError as error:
    print(" ".join(sorted(set(error.args[1]))))
`;

/** Gives the modules of one cycle, or nothing if there is none. */
const findCycle = (sources: Record<string, string>): string =>
  execFileSync("python3", ["-c", FIND_CYCLE], { input: JSON.stringify(sources), encoding: "utf8" }).trim();

test("the bootstrap's modules import each other in no cycle", () => {
  const paths = readdirSync(SOURCE, { recursive: true, encoding: "utf8" }).filter((path) => path.endsWith(".py"));
  assert.ok(paths.includes("start.py"));
  assert.equal(
    findCycle(Object.fromEntries(paths.map((path) => [path, readFileSync(join(SOURCE, path), "utf8")]))),
    "",
  );
});

test("a cycle is found though it passes through a function, a package or an entry point", () => {
  assert.equal(
    findCycle({ "a.py": "def f():\n from .sub import b", "sub/b.py": "if TYPE_CHECKING:\n from ..a import f" }),
    "_plzpex.a _plzpex.sub.b",
  );
  assert.equal(
    findCycle({ "__init__.py": "def mount():\n from . import a", "a.py": "from . import mount" }),
    "_plzpex _plzpex.a",
  );
  assert.equal(
    findCycle({ "__init__.py": "def from_stub():\n from . import a", "a.py": "from . import from_stub" }),
    "_plzpex.a _plzpex.from_stub",
  );
});
