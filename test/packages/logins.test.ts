import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { Secret } from "../../src/support/secret.ts";
import { filesBelow } from "../engine/rig.ts";
import { succeeded } from "../harness/process.ts";
import { packageIndex, repoWith } from "./rig.ts";

test("a secret prints as stars", () => {
  const secret = new Secret("hush-hush");
  assert.doesNotMatch(`${secret} ${JSON.stringify({ secret })} ${inspect(secret, { showHidden: true })}`, /hush/);
  assert.equal(secret.hideIn("bad token hush-hush"), "bad token (hidden)");
  assert.equal(secret.reveal(), "hush-hush");
});

test("a login in a setting or a rule works, and reaches no file, message or query", async (t) => {
  const index = await packageIndex(t, { login: "ci:hush-hush" });
  for (const name of ["one", "two", "three"]) index.wheel(name, "1.0");
  const url = index.url.replace("//", "//ci:hush-hush@");
  const repo = repoWith(t, index, {
    ".plzconfig": `[Plugin "python"]\nPipFlags = --index-url ${url}/simple\n`,
    "main.py": "import one, two, three\n",
    "a/BUILD": `pip_library(name = "one", version = "1.0", visibility = ["PUBLIC"])`,
    "b/BUILD": `pip_library(name = "absent", version = "1.0", labels = ["manual"], repo = "${url}/simple/two")`,
    BUILD: `pip_library(name = "two", version = "1.0", repo = "${url}/simple/two/", use_pypi = False, pip_flags = "--pre")
python_wheel(name = "three", version = "1.0", repo = "${url}/files", name_scheme = "{url_base}/three-1.0-py3-none-any.whl")
remote_file(name = "file", url = "${url}/files/one-1.0-py3-none-any.whl")
remote_file(name = "gone", url = "${url}/files/gone", labels = ["manual"])
python_binary(name = "app", main = "main.py", deps = ["//a:one", ":two", ":three"])
python_binary(name = "other", main = "main.py", deps = ["//a:one", ":two"], python_version = "3.9")`,
    "plz-out/.graph-v1/0": "hush-hush",
  });
  // Only a package whose files have settled is cached.
  await sleep(60);
  let printed = "";
  for (const _ of [1, 2]) printed += (await repo.build("-v", "debug", "--trace_file", "trace", "//...")).stderr;
  assert.deepEqual(repo.namesIn("other"), ["one", "two"]);
  for (const label of ["//b:absent", "//:gone"]) printed += await repo.refused(label);
  for (const query of [["print", "//a:one", "//:file"], ["print", "--json", "//:two"], ["graph"], ["config"]])
    printed += succeeded(await repo.plz("query", ...query)).stdout;
  assert.doesNotMatch(printed, /hush-hush/);
  assert.deepEqual(
    filesBelow(repo.base).filter((path) => readFileSync(path).includes("hush-hush")),
    [".plzconfig", "BUILD", "b/BUILD"].map(repo.path),
  );
});
