import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { writeZip } from "../../src/archive/zip-writer.ts";
import { needs, which } from "../harness/process.ts";
import { onEveryPython, playground, py } from "./rig.ts";

function sampleWheels(ground) {
  const sample = {
    "sample/__init__.py": "from importlib.metadata import version\nVERSION = version('sample')\n",
    "sample/cli.py": "def main():\n    import app.util\n    print('console', app.util.NAME)\n",
    "sample/helper": "#!/bin/sh\necho helper\n",
    "sample/données utiles.txt": "é",
    "sample.pth": "import sys; sys.flag_from_pth = getattr(sys, 'flag_from_pth', 0) + 1\nextra_dir\n",
    "extra_dir/extra.py": "",
    "uuid.py": "raise SystemExit('a wheel hid the standard library')\n",
    "sitecustomize.py": "import sys; sys.customised = True\n",
    "company/one/__init__.py": "",
    "sample-1.0.data/purelib/moved.py": "",
    "sample-1.0.data/scripts/plain": "#!python\nimport sample\nprint('plain', sample.VERSION)\n",
    "sample-1.0.data/data/share/sample/notes.txt": "notes",
    "sample-1.0.data/headers/sample.h": "",
  };
  const entryPoints = "[console_scripts]\nconsole = sample.cli:main\n[sample.plugins]\nfirst = sample.cli:main\n";
  return [ground.wheel("sample", sample, { entryPoints }), ground.wheel("other", { "company/two.py": "" })];
}

const CHECKS = py`
  import importlib.metadata, importlib.util, os, pkgutil, subprocess, sys, sysconfig
  import sample, extra, moved, uuid, company.one, company.two, company.ours, app.util, deep.er.leaf, test.mine

  def output(*argv, **options):
      return subprocess.check_output(argv, text=True, **options).strip()

  assert sample.VERSION == "1.0"
  assert sys.flag_from_pth and sys.customised and uuid.uuid4()
  assert not importlib.util.find_spec("from_host") and not importlib.util.find_spec("pip")
  assert [each.name for each in pkgutil.iter_modules(app.__path__)] == ["util"]

  distribution = importlib.metadata.distribution("sample")
  assert {each.name for each in distribution.entry_points} == {"console", "first"}
  assert [each for each in distribution.files if not each.locate().exists()] == []
  assert sorted(each.metadata["Name"] for each in importlib.metadata.distributions()) == ["other", "sample"]

  here = os.path.dirname(sample.__file__)
  assert os.path.dirname(here) == sysconfig.get_path("purelib")
  assert open(here + "/données utiles.txt").read() == "é"
  assert open(sysconfig.get_path("data") + "/share/sample/notes.txt").read() == "notes"
  assert output(here + "/helper") == "helper"
  assert output(sysconfig.get_path("scripts") + "/plain") == "plain 1.0"
  assert output(sysconfig.get_path("scripts") + "/console") == "console util"

  child = "import sample, app.util, company.ours, company.one, extra, uuid; print(app.util.NAME)"
  assert output(sys.executable, "-I", "-c", child, env={}, cwd="/") == "util"
  unrelated = "import importlib.util as u; print(u.find_spec('sample'), u.find_spec('app'))"
  assert output(sys.argv[1], "-c", unrelated, cwd="/") == "None None"
  print("checked")
`;

onEveryPython("wheels and first-party code behave as if installed", async (ground) => {
  const files = {
    "main.py": CHECKS,
    "app/util.py": "NAME = 'util'\n",
    "company/ours.py": "",
    "deep/er/leaf.py": "",
    "test/mine.py": "",
  };
  ground.write({ "host/from_host.py": "" });
  const wheels = sampleWheels(ground);
  for (const zip_safe of [true, false]) {
    const pex = await ground.pex("my app.pex", { files, wheels, zip_safe });
    for (const way of ground.waysInto(pex)) {
      const result = await ground.run([...way, ground.python], { env: { PYTHONPATH: ground.path("host") } });
      assert.deepEqual([result.stderr, result.stdout], ["", "checked\n"]);
    }
  }
});

const POOLS = py`
  import multiprocessing, sys
  from app import work

  def double(number):
      return work.twice(number)

  if __name__ == "__main__":
      print("main", flush=True)
      for method in ("fork", "spawn", "forkserver"):
          with multiprocessing.get_context(method).Pool(1) as pool:
              print(pool.map(double, [1, 2]), flush=True)
`;

onEveryPython("pools work under every start method, and main runs once", async (ground) => {
  const wheels = [ground.wheel("two", { "two.py": "TWO = 2\n" })];
  const withWheel = "from third_party.python.two import TWO\ndef twice(n): return n * TWO\n";
  const files = { "main.py": POOLS, "app/work.py": withWheel };
  const full = await ground.pex("full.pex", { files, wheels, declaredIn: "third_party.python" });
  const plain = await ground.pex("plain.pex", { files: { ...files, "app/work.py": "def twice(n): return n * 2\n" } });
  for (const argv of [...ground.waysInto(full), [plain]]) {
    assert.equal(await ground.output(argv), "main\n[2, 4]\n[2, 4]\n[2, 4]");
  }
});

onEveryPython("ModuleDir and the declaring package give other names to the same modules", async (ground) => {
  const main = py`
    import pickle, six, pack.inner, vendored
    import third_party.python.six, third_party.python.pack.inner, third_party.python.vendored
    from third_party.python import six as long_six
    from services.billing import pack as declared, own

    assert long_six is six and third_party.python.vendored is vendored and declared is pack
    assert third_party.python.pack.inner is pack.inner and pack.inner.__spec__.name == "pack.inner"
    assert own.__name__ == "services.billing.own"
    assert pickle.loads(pickle.dumps(third_party.python.pack.inner.Thing())).__class__ is pack.inner.Thing
    try:
        import third_party.python.absent
    except ModuleNotFoundError as error:
        print(error.name)
  `;
  const pex = await ground.pex("app.pex", {
    files: { "main.py": main, "third_party/python/vendored.py": "", "services/billing/own.py": "" },
    wheels: [ground.wheel("six", { "six.py": "", "pack/__init__.py": "", "pack/inner.py": "class Thing: pass\n" })],
    module_dir: "third_party/python/",
    declaredIn: "services.billing",
  });
  for (const way of ground.waysInto(pex)) assert.equal(await ground.output(way), "third_party.python.absent");
});

onEveryPython("tracebacks show source lines and none of the bootstrap, and the status is Python's", async (ground) => {
  const main = py`
    import inspect, os, signal, sys, threading, time
    from app import fault

    assert "raise ValueError" in inspect.getsource(fault.fail)
    if sys.argv[1] == "thread":
        threading.Thread(target=fault.fail).start()
    elif sys.argv[1] == "interrupt":
        raise KeyboardInterrupt
    else:
        fault.fail()
  `;
  const files = { "main.py": main, "app/fault.py": "def fail():\n    raise ValueError('no' + 'pe')\n" };
  for (const way of ground.waysInto(await ground.pex("app.pex", { files }))) {
    const { status, stderr } = await ground.run([...way, "main"]);
    assert.equal(status, 1);
    assert.deepEqual(stderr.match(/(?<=File ").*(?=")/g), [
      ground.path("app.pex/main.py"),
      ground.path("app.pex/app/fault.py"),
    ]);
    assert.match(stderr, /^ {4}raise ValueError\('no' \+ 'pe'\)\n(.*\n)?ValueError: nope\n$/m);
    assert.match((await ground.run([...way, "thread"])).stderr, /^Exception in thread[\s\S]*raise ValueError\('no'/);
    assert.equal((await ground.run([...way, "interrupt"])).signal, "SIGINT");
  }
  assert.deepEqual(readdirSync(ground.home), [], "plain code needs no cache");
});

onEveryPython("resources are real files beside the code", async (ground) => {
  const main = py`
    import importlib.resources, os, pkgutil, subprocess, sys, app
    here = os.path.dirname(__file__)
    assert sorted(os.listdir(here + "/app/assets")) == ["café menu.txt", "run.sh"]
    assert pkgutil.get_data("app", "assets/café menu.txt") == b"soup"
    if hasattr(importlib.resources, "files"):
        assert (importlib.resources.files(app) / "assets" / "café menu.txt").read_text() == "soup"
    subprocess.run([here + "/app/assets/run.sh"])
    subprocess.run([sys.executable, "-m", "app.child"], cwd="/")
  `;
  const files = {
    "main.py": main,
    "app/child.py": "print('child')\n",
    "app/assets/café menu.txt": "soup",
    "app/assets/run.sh": "#!/bin/sh\necho script\n",
  };
  for (const way of ground.waysInto(await ground.pex("app.pex", { files }))) {
    assert.equal(await ground.output(way), "script\nchild");
  }
});

test("first-party code may hide standard modules, even those that a first run loads", async (t) => {
  const ground = playground(t);
  const hidden = ["zlib", "struct", "threading", "hashlib", "csv", "fcntl"];
  const files = Object.fromEntries(hidden.map((name) => [`${name}.py`, "OURS = True\n"]));
  files["main.py"] =
    `import struct, hashlib, csv, threading\nprint(struct.OURS, hashlib.OURS, csv.OURS, threading.OURS)`;
  const pex = await ground.pex("app.pex", { files, wheels: [ground.wheel("any", { "any.py": "" })] });
  for (const _ of ["first", "warm"]) assert.equal(await ground.output([pex]), "True True True True");
});

test("a shared library finds one that another wheel ships", async (t) => {
  if (!needs(t, which("cc"), "a C compiler")) return;
  const ground = playground(t);
  ground.write({
    "base.c": "int base(void) { return 41; }",
    "top.c": "int base(void); int top(void) { return base() + 1; }",
  });
  const compile = (...args) => execFileSync("cc", ["-shared", "-fPIC", ...args], { cwd: ground.dir });
  compile("base.c", "-o", "libbase.so");
  compile("top.c", "-o", "libtop.so", "-L.", "-lbase", "-Wl,-rpath,$ORIGIN/../base/lib");
  const wheels = [
    ground.wheel("base", { "base/lib/libbase.so": readFileSync(ground.path("libbase.so")) }),
    ground.wheel("top", { "top/__init__.py": "", "top/libtop.so": readFileSync(ground.path("libtop.so")) }),
  ];
  const main = "import ctypes, top\nprint(ctypes.CDLL(top.__path__[0] + '/libtop.so').top())\n";
  assert.equal(await ground.output([await ground.pex("app.pex", { files: { "main.py": main }, wheels })]), "42");
});

test("a pex runs by its bare name, keeps its process, and gets its signals", async (t) => {
  const ground = playground(t);
  const main = py`
    import os, signal, sys
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    print("ready", os.getpid(), sys.argv, os.environ["PEX"], flush=True)
    signal.sigwait([signal.SIGTERM])
    exit(3)
  `;
  const pex = await ground.pex("app.pex", { files: { "main.py": main }, wheels: [ground.wheel("any", {})] });
  const running = ground.start(["app.pex", "-c", "é"], { cwd: "/", env: { PATH: ground.dir } });
  assert.equal((await running.printed(/ready.*\n/))[0], `ready ${running.child.pid} ['${pex}', '-c', 'é'] ${pex}\n`);
  running.child.kill("SIGTERM");
  assert.equal((await running.done).status, 3);
});

test("more than 65,535 files run", async (t) => {
  const ground = playground(t);
  writeZip(ground.path("many.zip"), (zip) => {
    for (let i = 0; i < 66_000; i++) zip.add(`many/m${i}.pyi`, "", { store: true });
    zip.add("zebra.py", "print('last')\n");
  });
  const archives = [ground.path("many.zip")];
  const child = "import subprocess, sys, zebra\nsubprocess.run([sys.executable, '-c', 'import zebra'])\n";
  const pex = await ground.pex("app.pex", { files: { "main.py": child }, archives });
  assert.equal(await ground.output([pex]), "last\nlast");
});
