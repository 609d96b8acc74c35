// Go and Java through Please's own plugins, unchanged. `PLEASE_PLUGINS` names a folder that holds their archives,
// go.zip and java.zip, and the Go plugin's program please_go. `java_test` is not covered: it needs the plugin's runner.
import assert from "node:assert/strict";
import { dirname } from "node:path";
import { test } from "node:test";
import { readJUnit } from "../../src/testing/formats/junit-reader.ts";
import { succeeded, which } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { CGO, GO, GO_THIRD_PARTY, JAVA, JAVA_THIRD_PARTY } from "./language-samples.ts";

const PLUGINS = process.env.PLEASE_PLUGINS;
const OPT_IN = { skip: PLUGINS ? false : "opt-in: set PLEASE_PLUGINS to a folder with Please's Go and Java plugins" };

const settings = (plugin, compiler, lines = "") => `[Please]
PluginRepo = file://${PLUGINS}/{plugin}.zip
[Build]
Path = ${dirname(which(compiler))}:/usr/bin:/bin
PassUnsafeEnv = SSL_CERT_FILE
[Plugin "${plugin}"]
Target = //plugins:${plugin}
${lines}`;

const reported = (repo) =>
  readJUnit(repo.read("plz-out/log/test_results.xml"))
    .map(({ name, outcome }) => `${name} ${outcome}`)
    .sort();

test("Go", OPT_IN, async (t) => {
  const own = `ImportPath = example.com/shop\nStdlib = //third_party/go:std\nPleaseGoTool = ${PLUGINS}/please_go\nCgoEnabled = true\n`;
  const repo = tempRepo(t, { ...GO, ...CGO, ...GO_THIRD_PARTY, ".plzconfig": settings("go", "go", own) });
  const output = async (...args) => succeeded(await repo.plz("run", ...args)).stdout;

  await t.test("a binary, which a Python test has as data", async () => {
    assert.equal(await output("//app", "Bo"), "hello Bo\n");
    succeeded(await repo.plz("test", "//py:test"));
  });
  await t.test("tests that pass, fail and panic, and a library that does not compile", async () => {
    succeeded(await repo.plz("test", "//greet/..."));
    assert.deepEqual(reported(repo), [
      "Sign passed",
      "TestData passed",
      "TestLater skipped",
      "TestTable passed",
      "TestTable/below_zero passed",
    ]);
    assert.equal((await repo.plz("test", "//broken:fails", "//broken:panics")).status, 7);
    assert.deepEqual(
      reported(repo).filter((each) => each.endsWith("failed")),
      ["TestPanic failed", "TestParts failed", "TestParts/bad failed", "TestWrong failed"],
    );
    assert.match((await repo.plz("build", "//broken:typo")).stderr, /typo.go:3:13: undefined: prise/);
  });
  await t.test("cgo, and third-party modules", async () => {
    assert.equal(await output("//native:main"), "4\n");
    succeeded(await repo.plz("test", "//native:test"));
    assert.equal(await output("//ids"), "00000000-0000-0000-0000-000000000000 1,234,567 ef46db3751d8e999\n");
  });
  await t.test("coverage", async () => {
    const { stdout, stderr } = succeeded(await repo.plz("cover", "//greet/..."));
    assert.match(stdout + stderr, /^greet\/greet.go +12 +4 +67% +10-11, 19-20$/m);
  });
});

test("Java: libraries, Maven jars and a binary, which a Python test has as data", OPT_IN, async (t) => {
  const repo = tempRepo(t, { ...JAVA, ...JAVA_THIRD_PARTY, ".plzconfig": settings("java", "javac") });
  repo.env.NODE_EXTRA_CA_CERTS = process.env.NODE_EXTRA_CA_CERTS;
  assert.equal(succeeded(await repo.plz("run", "//shop/app", "Bo")).stdout, "hello Bo\n");
  assert.equal(succeeded(await repo.plz("run", "//json", "a")).stdout, '["a"]\n');
  succeeded(await repo.plz("test", "//py:test"));
  assert.match((await repo.plz("build", "//broken:typo")).stderr, /Typo.java:3: error: cannot find symbol/);
});
