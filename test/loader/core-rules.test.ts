import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { test } from "node:test";
import { sha256 } from "../../src/fs/digest.ts";
import { succeeded } from "../harness/process.ts";
import { tempDir, tempRepo, writeFiles } from "../harness/repo.ts";
import { archiveOf, refused, serve } from "./rig.ts";

const filesBelow = (dir) =>
  readdirSync(dir, { recursive: true })
    .filter((path) => statSync(`${dir}/${path}`).isFile())
    .sort();

test("rules that write, name and pack files", async (t) => {
  const outside = tempDir(t);
  writeFiles(outside, { "lib one.so": "1", "share/two": "2" });
  const repo = tempRepo(t, {
    "p/a.min.js": "js",
    "p/d/read me": "text",
    "p/BUILD": `export_file(name = "script", src = "a.min.js")
text_file(name = "text", strip = True, deps = [":script"], content = """
    see $(location :script)
    it's $HOME""")
hash_filegroup(name = "hashed", srcs = [":script", "d/read me"])
system_library(name = "system", srcs = ["${outside}/lib one.so", "${outside}/share/"])
tarball(name = "flat", srcs = [":script", "d"], subdir = "it's $here")
tarball(name = "deep", srcs = ["d"], xzip = True, flatten = False, strip_prefix = "p")
tarball(name = "plain", srcs = ["d"], gzip = False, flatten = False)`,
  });
  await repo.build("//p:all");
  const made = (name) => repo.read(`plz-out/gen/p/${name}`);
  assert.equal(made("text"), "see p/a.min.js\nit's $HOME");
  assert.deepEqual([`a.min-${sha256("js")}.js`, `read me-${sha256("text")}`].map(made), ["js", "text"]);
  assert.deepEqual(["lib one.so", "share/two"].map(made), ["1", "2"]);
  const listed = async (name) => succeeded(await repo.exec(["tar", "-tf", `plz-out/gen/p/${name}`])).stdout;
  assert.equal(await listed("flat.tar.gz"), "it's $here/a.min.js\nit's $here/d/read me\n");
  assert.equal(await listed("deep.tar.xz"), "d/read me\n");
  assert.equal(await listed("plain.tar"), "p/d/read me\n");
});

test("remote_file tries each URL, sends credentials, checks hashes and unpacks", async (t) => {
  const archive = archiveOf(t, {
    "kit-1/bin/run": "#!/bin/sh\necho ran\n",
    "kit-1/doc/a.md": "a",
    "kit-1/doc/b.md": "b",
  });
  const { url, requests } = await serve(t, { "/it's$.txt?v=1": "text", "/private": "secret", "/kit.tgz": archive });
  const kit = `url = "${url}/kit.tgz", hashes = ["sha256: ${sha256(archive)}"], extract = True`;
  const repo = tempRepo(t, {
    "text/BUILD": `remote_file(name = "text", url = ["${url}/gone/it's$.txt?v=1", "${url}/it's$.txt?v=1"])`,
    "private/BUILD": `remote_file(name = "private", url = "${url}/private", username = "me", password_file = "~/password",
    headers = {"X-Token": "is $TOKEN"}, pass_env = ["TOKEN"])`,
    "top/BUILD": `remote_file(name = "top", ${kit}, strip_prefix = "kit-1")`,
    "some/BUILD": `remote_file(name = "some", ${kit}, exported_files = ["kit-1/doc/*.md"], out = "docs")`,
    "tool/BUILD": `remote_file(name = "tool", ${kit}, binary = True, out = "kit", entry_points = {"run": "kit/kit-1/bin/run"})`,
    "wrong/BUILD": `remote_file(name = "wrong", url = "${url}/private", hashes = ["${sha256("other")}"])`,
  });
  writeFiles(repo.home, { password: "open\n" });
  repo.env.TOKEN = "t0";
  await repo.build("//text", "//private", "//top", "//some");
  assert.equal(repo.read("plz-out/gen/text/it's$.txt"), "text");
  const { headers } = requests.find((request) => request.url === "/private");
  assert.deepEqual([headers.authorization, headers["x-token"]], [`Basic ${btoa("me:open")}`, "is t0"]);
  assert.deepEqual(filesBelow(repo.path("plz-out/gen/top")), ["bin/run", "doc/a.md", "doc/b.md", "top_download"]);
  assert.deepEqual(filesBelow(repo.path("plz-out/gen/some/docs")), ["a.md", "b.md"]);
  assert.equal(succeeded(await repo.plz("run", "//tool|run")).stdout, "ran\n");
  assert.match(
    await refused(repo, 2, "build", "//wrong"),
    /^wrong\/BUILD:1:\d+: error: .* does not match its `hashes`/,
  );
});

test("a `file:` URL is copied again when the file changes", async (t) => {
  const outside = tempDir(t);
  const repo = tempRepo(t, { BUILD: `remote_file(name = "copy", url = "file://${outside}/note")` });
  for (const note of ["first", "second"]) {
    writeFiles(outside, { note });
    await repo.build("//:copy");
    assert.equal(repo.read("plz-out/gen/note"), note);
  }
});
