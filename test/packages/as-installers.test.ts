// What pip and uv install, plz installs alike, and it keeps no bad answer of a server.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { digestFile } from "../../src/fs/digest.ts";
import { parseHeaders } from "../../src/python/metadata.ts";
import { formatRequirement, requirementsIn } from "../../src/python/requirement.ts";
import { succeeded } from "../harness/process.ts";
import { VERSION } from "../image/rig.ts";
import { makeWheel, packageIndex, repoWith } from "./rig.ts";

const program = (name, dep) => `python_binary(name = "${name}", main = "main.py", deps = ["${dep}"])\n`;

/** One program for each way to get `acme` from the folder `wheels`, or from the same folder on a server. */
function waysToFetch(t, index, more = "") {
  return repoWith(t, index, {
    "main.py": "import acme\nprint(acme.VERSION, getattr(acme, 'MARK', ''))\n",
    "requirements.txt": "--no-index\n--find-links wheels\nacme==1.0\n",
    BUILD: `pip_library(name = "by_repo", package_name = "acme", version = "1.0", repo = "wheels", use_pypi = False)
pip_library(name = "by_flag", package_name = "acme", version = "1.0", pip_flags = "--no-index -f wheels")
python_requirements(name = "locked", src = "requirements.txt")
${program("a", ":by_repo")}${program("b", ":by_flag")}${program("c", ":acme")}${more}`,
  });
}

const outputs = async (repo, names) => {
  await repo.build(...names.map((name) => `//:${name}`));
  const run = async (name) => succeeded(await repo.exec([repo.path(`plz-out/bin/${name}.pex`)])).stdout.trim();
  return Promise.all(names.map(run));
};

test("a wheel that is rebuilt in a local folder reaches the next build", async (t) => {
  const repo = waysToFetch(t, await packageIndex(t));
  for (const mark of ["one", "two"]) {
    makeWheel(repo.path("wheels"), "acme", "1.0", { files: { "acme/__init__.py": `VERSION = 1\nMARK = "${mark}"` } });
    assert.deepEqual(await outputs(repo, ["a", "b", "c"]), Array(3).fill(`1 ${mark}`));
  }
  makeWheel(repo.path("wheels"), "other", "1.0");
  assert.deepEqual((await repo.build("//:a")).ran, [], "another distribution's wheel is no input of a pip_library");
});

test("a wheel is judged by its file name, whatever its WHEEL file says", async (t) => {
  const index = await packageIndex(t);
  const files = { "acme-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: cp36-cp36m-win32\n" };
  const hash = digestFile(index.wheel("acme", "1.0", { files }));
  const repo = waysToFetch(
    t,
    index,
    `pip_library(name = "hashed", package_name = "acme", version = "1.0", hashes = ["${hash}"])
python_wheel(name = "by_url", package_name = "acme", version = "1.0", repo = "${index.url}/files",
             name_scheme = "{url_base}/{package_name}-{version}-py3-none-any.whl")
${program("d", ":hashed")}${program("e", ":by_url")}`,
  );
  makeWheel(repo.path("wheels"), "acme", "1.0", { files });
  assert.deepEqual(await outputs(repo, ["a", "b", "c", "d", "e"]), Array(5).fill("1.0"));
});

test("a rule's own correction of the tags stands when the published name is unknown", async (t) => {
  const index = await packageIndex(t);
  index.wheel("acme", "1.0", { files: { "acme-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nTag: cp36-cp36m-win32\n" } });
  const repo = repoWith(t, index, {
    "main.py": "import acme\nprint(acme.VERSION)\n",
    BUILD: `python_wheel(name = "acme", version = "1.0", repo = "${index.url}/files",
    name_scheme = ["{url_base}/absent.whl", "{url_base}/{package_name}-{version}-py3-none-any.whl"],
    post_install_commands = ["sed -i s/cp36-cp36m-win32/py3-none-any/ *.dist-info/WHEEL"])
${program("a", ":acme")}`,
  });
  assert.deepEqual(await outputs(repo, ["a"]), ["1.0"]);
});

test("an old range still names a dependency, and a requirement that cannot be read is an error", () => {
  const read = (text) =>
    requirementsIn(parseHeaders(`Name: top\nVersion: 1\nRequires-Dist: ${text}\n`)).map(
      (each) => formatRequirement(each) + (each.marker ? " if" : ""),
    );
  const expected = {
    "pytz (>dev)": "pytz",
    "below (>=1.0.*)": "below>=1.0",
    "six[a] (>=1.9.0<2) ; extra == 'x'": "six[a]>=1.9.0,<2 if",
    "idna (>='2.5', !=2.6.*)": "idna>=2.5,!=2.6.*",
    "torch>=1.9.0+cpu": "torch",
    "old (1.0)": "old",
  };
  for (const [text, requirement] of Object.entries(expected)) assert.deepEqual(read(text), [requirement]);
  assert.throws(
    () => read("a; no_such_variable > 1"),
    /`top 1` requires `a; no_such_variable > 1`, which cannot be read/,
  );
});

test("half a file, or a sign-in page, fails only the build that got it", async (t) => {
  const index = await packageIndex(t);
  const wheel = index.wheel("acme", "1.0");
  const archive = readFileSync(index.sourceArchive("source", "1.0"));
  const url = `${index.url}/files`;
  const repo = repoWith(t, index, {
    BUILD: `pip_library(name = "acme", version = "1.0")
python_wheel(name = "by_url", package_name = "acme", version = "1.0", repo = "${url}",
             name_scheme = "{url_base}/{package_name}-{version}-py3-none-any.whl")
remote_file(name = "unpacked", url = "${url}/source-1.0.tar.gz", extract = True, out = "unpacked")
new_http_archive(name = "sub", urls = ["${url}/source-1.0.tar.gz?sub"], build_file_content = "filegroup(name = 'x')")`,
  });
  let spoil = (bytes) => bytes;
  index.intercept = (request, response) => {
    // The index gives no hashes.
    if (request.url.startsWith("/simple/"))
      return response
        .writeHead(200, { "content-type": "text/html" })
        .end('<a href="/files/acme-1.0-py3-none-any.whl">a</a>');
    return response.end(spoil(request.url.endsWith(".whl") ? readFileSync(wheel) : archive));
  };
  const labels = ["//:acme", "//:by_url", "//:unpacked", "//:sub"];
  for (spoil of [(bytes) => bytes.subarray(0, bytes.length / 2), () => "<html>Please sign in</html>"]) {
    for (const label of labels) assert.equal((await repo.plz("build", label)).status, 2, label);
  }
  spoil = (bytes) => bytes;
  await repo.build(...labels);
});

test("a rebuilt wheel is also found in an index on this machine, in the setting's folder, and in a pex for another Python", async (t) => {
  const forOther = (name, dep) => program(name, dep).replace("deps", `python_version = ["3.9", "${VERSION}"], deps`);
  const repo = waysToFetch(t, await packageIndex(t));
  const BUILD = `${repo.read("BUILD")}
pip_library(name = "by_index", package_name = "acme", version = "1.0", pip_flags = "-i file://${repo.path("simple")}")
${program("d", ":by_index")}${forOther("e", ":acme")}${forOther("f", ":by_repo")}`;
  repo.write("BUILD", BUILD);
  repo.write("set/main.py", repo.read("main.py"));
  repo.write(
    "set/BUILD",
    `package(python = {"default_pip_repo": "wheels", "use_pypi": False})
pip_library(name = "acme", version = "1.0")\n${program("set", ":acme")}`,
  );
  repo.write("simple/acme/index.html", '<a href="acme-1.0-py3-none-any.whl">acme-1.0-py3-none-any.whl</a>');
  for (const mark of ["one", "two"]) {
    const files = { "acme/__init__.py": `VERSION = 1\nMARK = "${mark}"` };
    for (const dir of ["wheels", "simple/acme"]) makeWheel(repo.path(dir), "acme", "1.0", { files });
    assert.deepEqual(await outputs(repo, ["d", "e", "f"]), Array(3).fill(`1 ${mark}`));
    assert.equal(succeeded(await repo.plz("run", "//set")).stdout, `1 ${mark}\n`);
  }
});
