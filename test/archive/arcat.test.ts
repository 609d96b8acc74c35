import assert from "node:assert/strict";
import { readFileSync, symlinkSync, utimesSync } from "node:fs";
import { test } from "node:test";
import { withZip } from "../../src/archive/zip-reader.ts";
import { writeZip } from "../../src/archive/zip-writer.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { describeTree } from "./samples.ts";

function directory(t, files, zips = {}) {
  const repo = tempRepo(t, files);
  repo.remove(".plzconfig");
  for (const [path, members] of Object.entries(zips)) {
    writeZip(repo.path(path), (zip) => Object.entries(members).map(([name, text]) => zip.add(name, text)));
  }
  const attempt = (line, env = {}) => repo.start(["tool", "arcat", ...line.split(" ")], { env }).done;
  return {
    ...repo,
    attempt,
    arcat: async (line, env = {}) => succeeded(await attempt(line, env)),
    members: (path) => withZip(repo.path(path), (zip) => zip.entries.map((e) => [e.name, zip.read(e).toString()])),
  };
}

test("zip merges jars as the Java rules ask", async (t) => {
  const service = "META-INF/services/a.Service";
  const dir = directory(
    t,
    { "notes.txt": "loose" },
    {
      "a/a.jar": { "A.class": "a", [service]: "One", "META-INF/MANIFEST.MF": "old", "META-INF/KEY.SF": "", same: "1" },
      "b/b.jar": { "B.class": "b", [service]: "Two\n", same: "2" },
      "b/b_src.jar": { "B.java": "" },
    },
  );
  await dir.arcat("-v warning z -i . -j -e _src.jar -m a.Main -p #!/bin/sh", { OUT: dir.path("all.jar") });
  assert.deepEqual(dir.members("all.jar"), [
    ["META-INF/MANIFEST.MF", "Manifest-Version: 1.0\nMain-Class: a.Main\n"],
    ["A.class", "a"],
    ["same", "1"],
    ["B.class", "b"],
    [service, "One\nTwo\n"],
  ]);
  assert.ok(dir.read("all.jar").startsWith("#!/bin/sh\nPK"));
  const strict = await dir.attempt("z -i a -i b -o strict.jar --strict");
  assert.match(strict.stderr, /`a\/a.jar` and `b\/b.jar` each have a different `same`/);
  assert.ok(strict.status !== 0 && !dir.exists("strict.jar"));
});

test("zip takes loose files, renames them, and makes Python packages", async (t) => {
  const dir = directory(t, { "src/p/m.py": "m", "src/p/m.pyc": "c", tool: "#!" }, { "lib.whl": { "old/q/n.py": "n" } });
  await dir.arcat("z -d -i src -o dumb.zip -r src:lib --prefix top");
  assert.deepEqual(
    dir.members("dumb.zip").map(([name]) => name),
    ["top/lib/", "top/lib/p/", "top/lib/p/m.py", "top/lib/p/m.pyc"],
  );
  const line = "z -i . -o py.zip -s .whl -e .zip -n --include_other --add_init_py --strip_py --strip_prefix old/";
  await dir.arcat(line, { TOOLS: dir.path("tool") });
  assert.deepEqual(
    dir.members("py.zip").map(([name]) => name),
    ["q/n.py", "src/p/m.pyc", "q/__init__.py", "src/__init__.py", "src/p/__init__.py"],
  );
});

test("tar gives the same bytes every time, and extract gives the files back", async (t) => {
  const dir = directory(t, { "pkg/run me": "#!/bin/sh\n", "pkg/data/a.txt": "a" });
  symlinkSync("a.txt", dir.path("pkg/data/link"));
  const env = { SRCS: "pkg/run me pkg/data" };
  await dir.arcat("tar -z --flatten --prefix top -o one.tgz", env);
  utimesSync(dir.path("pkg/run me"), 1, 1);
  await dir.arcat("tar -z --strip-prefix pkg --prefix top -o two.tgz", { ...env, TZ: "Asia/Tokyo" });
  assert.deepEqual(readFileSync(dir.path("one.tgz")), readFileSync(dir.path("two.tgz")));
  await dir.arcat("x one.tgz -o out -s top");
  assert.deepEqual(describeTree(dir.path("out")), describeTree(dir.path("pkg")));
  await dir.arcat("x one.tgz top/data/a.txt", { OUT: "single" });
  assert.equal(dir.read("single"), "a");
  if (!needs(t, which("xz"), "xz")) return;
  await dir.arcat("tar -x -o a.txz", env);
  const { stdout } = succeeded(await dir.exec(["tar", "-tJf", "a.txz"]));
  assert.equal(stdout, "pkg/run me\npkg/data/a.txt\npkg/data/link\n");
});

test("ar writes and combines archives that the system's ar reads", async (t) => {
  if (!needs(t, which("ar"), "ar")) return;
  const long = "a_name_too_long_for_the_header";
  const dir = directory(t, {
    "src/a.c": "",
    [`src/${long}.c`]: "",
    "a.o": "odd",
    [`${long}.o`]: "long!",
    "theirs_is_long_too.o": "t",
  });
  await dir.arcat("ar -r --out gnu.a", { SRCS_SRCS: `src/a.c src/${long}.c` });
  await dir.arcat(`ar --out bsd.a --srcs ${long}.o`, { OS: "darwin" });
  succeeded(await dir.exec(["ar", "rcs", "system.a", "theirs_is_long_too.o"]));
  await dir.arcat("ar -f", { OUT: "all.lib" });
  const show = async (verb) => succeeded(await dir.exec(["ar", verb, "all.lib"])).stdout;
  assert.equal(await show("t"), `${long}.o\na.o\n${long}.o\ntheirs_is_long_too.o\n`);
  assert.equal(await show("p"), "long!oddlong!t");
});

test("mistakes are named", async (t) => {
  const dir = directory(t, { "page.zip": "<html>Not found</html>" }, { "a.zip": { "repo-1.0/a": "" } });
  for (const [line, message] of [
    ["extrct a.zip", /did you mean `extract`/],
    ["z -i . --colour", /unknown flag `--colour`/],
    ["z -i nowhere -o out.zip", /there is no `nowhere`/],
    ["x page.zip", /`page.zip`: it is damaged, cut short, or not a zip or tar archive/],
    ["x a.zip -s repo-1.1", /nothing in `a.zip` starts with `repo-1.1`\nhint: .*repo-1.0/],
    ["x a.zip b -o b", /holds no file `b`/],
    ["ar -c --srcs a.zip --out b.a", /not an ar archive/],
  ]) {
    const { status, stderr } = await dir.attempt(line);
    assert.match(stderr, message);
    assert.notEqual(status, 0);
  }
});
