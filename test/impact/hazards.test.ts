// Each test depends on a module in a way that is easy to miss. An edit that breaks it must be noticed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { tempRepo } from "../harness/repo.ts";
import { BY_FILE, BY_FUNCTION, configFor, edit, hasMonitoring, impacted, unitTest } from "./rig.ts";

const VALUE = "def value():\n    return 1\n";
const IDLE = "\ndef idle():\n    return 'idle'\n";
const SOURCE = "import pathlib\nfrom NAME import lib";

const inPool = (method) => ({
  imports: "import multiprocessing\nfrom NAME import lib",
  body: `with multiprocessing.get_context("${method}").Pool(1) as pool: self.assertEqual(pool.apply(lib.value), 1)`,
});
const printedBy = (command, more = {}) => ({
  imports: "import os, subprocess, sys",
  body: `self.assertEqual(subprocess.run(${command}, stdout=subprocess.PIPE).stdout, b"1\\n")`,
  ...more,
});
const CALL = "from NAME import lib; print(lib.value(), flush=True)";
const asText = (imports, body) => ({ imports, body, from: "return 1", to: "return 1  # TODO", isCoarse: true });

/** `from` becomes `to` in `lib`. Unless it `isCoarse`, an edit to another function there must rerun nothing. */
const HAZARDS = {
  docstring: { lib: 'def f():\n    "One."\n', body: 'self.assertEqual(lib.f.__doc__, "One.")', from: "One", to: "Two" },
  generator: {
    imports: "import inspect\nfrom NAME import lib",
    body: "self.assertFalse(inspect.isgeneratorfunction(lib.value)); inspect.signature(lib.idle)",
    from: "return 1",
    to: "yield 1",
  },
  coroutine: {
    lib: "async def f():\n    return 1\n",
    imports: "import inspect\nfrom NAME import lib",
    body: "self.assertTrue(inspect.iscoroutinefunction(lib.f))",
    from: "return 1",
    to: "yield 1",
  },
  closure: {
    lib: "def make(x):\n    def inner():\n        return 1\n    return inner\n",
    body: "self.assertIsNone(lib.make(1).__closure__)",
    from: "return 1",
    to: "return x",
  },
  default_value: {
    lib: "def f(x=1):\n    pass\n",
    body: "self.assertEqual(lib.f.__defaults__, (1,))",
    from: "=1",
    to: "=2",
  },
  called_on_import: { lib: `${VALUE}VALUE = value()\n`, body: "self.assertEqual(lib.VALUE, 1)" },
  decorated: { lib: `import functools\n@functools.lru_cache(\n    1\n)\n${VALUE}` },
  setter: {
    lib: "class C:\n    @property\n    def x(self):\n        return self._x\n    @x.setter\n    def x(self, x):\n        self._x = 1\n",
    body: "c = lib.C(); c.x = 0; self.assertEqual(c._x, 1)",
    from: "= 1",
    to: "= 2",
  },
  inspected: asText("import inspect\nfrom NAME import lib", 'self.assertNotIn("TODO", inspect.getsource(lib.value))'),
  linted: asText("import pathlib", 'self.assertNotIn("TODO", pathlib.Path("NAME/lib.py").read_text())'),
  linted_elsewhere: asText(
    "import os, pathlib",
    'os.chdir("NAME"); self.assertNotIn("TODO", pathlib.Path("./lib.py").read_text())',
  ),
  linked: asText(
    SOURCE,
    'link = pathlib.Path("link"); link.symlink_to(lib.__file__); self.assertNotIn("TODO", link.read_text())',
  ),
  resource: asText(
    "import pkgutil\nfrom NAME import lib",
    'self.assertNotIn(b"TODO", pkgutil.get_data("NAME", "lib.py"))',
  ),
  doctest: {
    lib: 'def f():\n    """\n    >>> f()\n    1\n    """\n    return 1\n',
    imports: "import doctest\nfrom NAME import lib",
    body: "self.assertEqual(doctest.testmod(lib).failed, 0)",
    isCoarse: true,
  },
  bytecode: {
    body: "self.assertIn(1, lib.value.__code__.co_consts)",
    lib: "def value():\n    return 1 or 1000\n",
    to: "return 2",
    from: "return 1 or 1000",
  },
  inner_bytecode: {
    lib: "def make():\n    def inner():\n        return 1000\n    return inner\n",
    imports: "import marshal\nfrom NAME import lib",
    body: "self.assertEqual(type(lib.make)(marshal.loads(marshal.dumps(lib.make.__code__)), {})()(), 1000)",
  },
  loaded_only: {
    lib: "def f():\n    return 1000\n",
    imports: "import importlib.util",
    body: 'self.assertIn(1000, importlib.util.find_spec("NAME.lib").loader.get_code("NAME.lib").co_consts[0].co_consts)',
    isCoarse: true,
  },
  profiler: {
    lib: "seen = []\ndef hook(*_):\n    seen.append(1)\n",
    imports: "import sys\nfrom NAME import lib",
    body: "sys.setprofile(lib.hook); sys.setprofile(None); self.assertEqual(lib.seen[0], 1)",
    from: "(1)",
    to: "(2)",
    isCoarse: true,
  },
  thread: {
    imports: "from concurrent.futures import ThreadPoolExecutor\nfrom NAME import lib",
    body: "self.assertEqual(ThreadPoolExecutor().submit(lib.value).result(), 1)",
  },
  forked: {
    imports: "import os\nfrom NAME import lib",
    body: "if os.fork() == 0: os.closerange(0, 1000); os._exit(lib.value())\nself.assertEqual(os.wait()[1], 256)",
  },
  fork_pool: inPool("fork"),
  spawn_pool: inPool("spawn"),
  forkserver_pool: inPool("forkserver"),
  child: printedBy(`[sys.executable, "-c", "${CALL}"], env={}`),
  killed_child: printedBy(`[sys.executable, "-c", "${CALL}; import os; os.kill(os.getpid(), 9)"]`),
  script: printedBy('[sys.executable, "NAME/lib.py"]', { lib: `${VALUE}print(value())\n` }),
  child_without_site: printedBy(`[sys.executable, "-S", "-c", "${CALL}"]`, { isCoarse: true }),
  other_python: printedBy(`[os.path.realpath(sys.executable), "-c", "${CALL}"]`, { isCoarse: true }),
  other_program: printedBy('["grep", "-c", "return 1", "NAME/lib.py"]', { isCoarse: true }),
  shell: {
    imports: "import os",
    body: `self.assertEqual(os.system("grep -q 'return 1' NAME/lib.py"), 0)`,
    isCoarse: true,
  },
  machine_probe: {
    imports: "import ctypes.util\nfrom NAME import lib",
    body: 'ctypes.util.find_library("c"); self.assertEqual(lib.value(), 1)',
  },
  no_descriptors: {
    imports: "import resource\nfrom NAME import lib",
    body: `limits = resource.getrlimit(resource.RLIMIT_NOFILE)
resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1])); value = lib.value()
resource.setrlimit(resource.RLIMIT_NOFILE, limits); self.assertEqual(value, 1)`,
    isCoarse: true,
  },
};

const NAMES = Object.keys(HAZARDS).sort();

function filesOf(name) {
  const { lib = VALUE, imports = "from NAME import lib", body = "self.assertEqual(lib.value(), 1)" } = HAZARDS[name];
  const folder = `h_${name}`;
  return {
    [`${folder}/BUILD`]: `python_library(name = "lib", srcs = ["__init__.py", "lib.py"])
python_test(name = "${name}", srcs = ["lib_test.py"], deps = [":lib"])`,
    [`${folder}/__init__.py`]: "",
    [`${folder}/lib.py`]: lib + IDLE,
    [`${folder}/lib_test.py`]: unitTest(imports, body).replaceAll("NAME", folder),
  };
}

async function recorded(t, python, flags) {
  const files = Object.assign({ ".plzconfig": configFor(python) }, ...NAMES.map(filesOf));
  const repo = tempRepo(t, files, { name: "größe" });
  await impacted(repo, 0, ...flags);
  return repo;
}

async function assertAllAreNoticed(repo, flags) {
  for (const [name, { from = "return 1", to = "return 2" }] of Object.entries(HAZARDS))
    edit(repo, `h_${name}/lib.py`, from, to);
  assert.deepEqual((await impacted(repo, 7, ...flags)).failed, NAMES);
}

for (const [index, python] of BY_FUNCTION.length > 0 ? BY_FUNCTION.entries() : [[0, { version: "3.12" }]]) {
  const flags = index % 2 === 1 ? ["--noworkers"] : [];
  test(`by function, on Python ${[python.version, ...flags].join(" with ")}`, async (t) => {
    if (!hasMonitoring(t)) return;
    const repo = await recorded(t, python, flags);
    for (const name of NAMES) edit(repo, `h_${name}/lib.py`, "'idle'", "'busy'");
    const { spared, ran } = await impacted(repo, 0, ...flags);
    assert.deepEqual(
      spared,
      NAMES.filter((name) => !HAZARDS[name].isCoarse),
    );
    assert.equal(ran.other_program, "its record is incomplete: it started `grep`, which plz cannot trace");
    assert.equal(ran.no_descriptors, "its record is incomplete: its trace was lost");
    await assertAllAreNoticed(repo, flags);
  });
}

for (const python of BY_FILE.slice(0, 1)) {
  test(`by file, on Python ${python.version}`, async (t) => assertAllAreNoticed(await recorded(t, python, []), []));
}
