import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decodeHeader, encodeHeader } from "../../src/cache/packed-result.ts";
import { sha256 } from "../../src/fs/digest.ts";
import { assertFails, describe, filesBelow, rule } from "../engine/rig.ts";
import { needs, succeeded } from "../harness/process.ts";
import { allPythons } from "../harness/pythons.ts";
import { serve } from "../packages/rig.ts";
import { assertOneWarning, checkout, httpConfig, nginx, SMALL } from "../remote/rig.ts";

test("no stored result can write outside its outputs, or pass by `hashes`", async (t) => {
  const server = await nginx(t);
  if (!server) return;
  const repo = checkout(t, `${httpConfig(server)}Dir =\n`, {
    BUILD: rule("out", "echo real > $OUT", `hashes = ["${sha256("real\n")}"]`),
  });
  await repo.build();
  const clean = describe(repo.path("plz-out/gen"));
  const [stored] = filesBelow(server.storage);
  const header = decodeHeader(readFileSync(stored, "utf8").split("\n")[0]);
  const [real] = header.entries;
  const store = (entries, content = "real\n") => {
    writeFileSync(stored, `${encodeHeader({ ...header, entries })}\n${content}`);
    repo.remove("plz-out");
  };
  const refused = [
    [[real, { ...real, path: "../../../../escaped" }]],
    [[real, { ...real, path: repo.path("escaped") }]],
    [
      [
        { kind: "symlink", path: "out.txt", target: repo.root },
        { ...real, path: "out.txt/escaped" },
      ],
    ],
    [[real, real]],
    [[]],
    [[null]],
    [[{ ...real, digest: sha256("fake\n") }], "fake\n"],
  ];
  for (const [entries, content] of refused) {
    store(entries, content);
    assert.deepEqual((await repo.build()).ran, ["//:out"], JSON.stringify(entries));
    assert.deepEqual(describe(repo.path("plz-out/gen")), clean);
    assert.equal(repo.exists("escaped"), false);
  }
  store([real, { ...real, path: "anothers.txt" }]);
  assert.deepEqual((await repo.build()).ran, []);
  assert.deepEqual(describe(repo.path("plz-out/gen")), clean);
});

test("machines with different Pythons share only what does not depend on it", async (t) => {
  const [older, newer] = allPythons();
  const server = needs(t, newer, "two versions of Python") && (await nginx(t));
  if (!server) return;
  const ranWith = async ({ path }) => {
    const repo = checkout(t, `${httpConfig(server)}[Build]\nPassUnsafeEnv = PATH\n`, {
      BUILD: `${SMALL}python_library(name = "lib", srcs = ["m.py"])`,
      "m.py": "",
    });
    repo.env.PATH = `${join(path, "..")}:/usr/bin:/bin`;
    return (await repo.build()).ran;
  };
  assert.deepEqual(await ranWith(older), ["//:_lib#zip", "//:small"]);
  assert.deepEqual(await ranWith(newer), ["//:_lib#zip"]);
  assert.deepEqual(await ranWith(older), []);
});

test("a password is sent and never shown, and refused uploads cost one warning", async (t) => {
  const basic = `Basic ${Buffer.from("ci:hush").toString("base64")}`;
  const server = await nginx(t, { location: `if ($http_authorization != "${basic}") { return 401; }` });
  if (!server) return;
  const build = (user) =>
    checkout(t, httpConfig({ url: server.url.replace("//", `//${user}@`) }), {
      BUILD: SMALL + rule("more", "touch $OUT"),
    }).build();
  const [right, wrong] = [await build("ci:hush"), await build("ci:hushed")];
  assertOneWarning(right, /refuses uploads: it answered PUT with 40[45]/);
  assert.match(right.stderr, /HttpWriteable = false/);
  assertOneWarning(wrong, /cannot be used.*401/);
  assert.doesNotMatch(right.stderr + wrong.stderr, /hush/);
});

test("a password in a setting is written nowhere", async (t) => {
  const server = await nginx(t);
  if (!server) return;
  const repo = checkout(t, "", {
    BUILD: SMALL + rule("check", "touch $OUT", "no_test_output = True, test_cmd = 'true'", "gentest"),
  });
  repo.env.PLZ_OVERRIDES = `cache.httpurl:${server.url.replace("//", "//ci:hush-hush@")}`;
  let printed = "";
  for (const command of ["build", "build", "test", "test"]) {
    const { stdout, stderr } = succeeded(await repo.plz(command, "-v", "debug", "--trace_file", "trace", "//..."));
    printed += stdout + stderr;
  }
  for (const query of [["config"], ["config", "--json"], ["config", "cache.httpurl"], ["graph"]])
    printed += succeeded(await repo.plz("query", ...query)).stdout;
  assert.doesNotMatch(printed, /hush-hush/);
  assert.ok(repo.exists("plz-out/.graph-v2"));
  assert.deepEqual(
    filesBelow(repo.base).filter((path) => readFileSync(path).includes("hush-hush")),
    [],
  );
});

test("a result that is too large for the server costs only its own upload", async (t) => {
  const server = await nginx(t, { location: "dav_methods PUT; client_max_body_size 10k;" });
  if (!server) return;
  const BUILD = rule("large", "seq 50000 > $OUT") + rule("later", "sleep 1; touch $OUT", 'deps = [":large"]');
  const build = () => checkout(t, httpConfig(server), { BUILD }).build();
  assertOneWarning(await build(), /rejects some results: .* 413/);
  assert.deepEqual((await build()).ran, ["//:large"]);
});

test("bad settings name their line, and with none no remote code is loaded", async (t) => {
  const repo = checkout(t, "", {
    BUILD: SMALL,
    "spy.cjs":
      'process.on("exit", () => console.error(Object.keys(require.cache).join(), process.moduleLoadList.join()));',
  });
  const loaded = async (...args) =>
    succeeded(await repo.start(["build", "--rebuild", ...args], { env: { NODE_OPTIONS: "-r ./spy.cjs" } }).done).stderr;
  assert.doesNotMatch(await loaded(), /grpc|protobuf|NativeModule (tls|http)/);
  assert.match(await loaded("-o", "remote.url:unix:none"), /grpc/);

  for (const [config, message] of [
    ["[Cache]\nHttpUrl = cache.example.com", /not an HTTP URL/],
    ["[Remote]\nURL = ftp://x/y", /not a server's address/],
    ["[Remote]\nPlatform = linux\nURL = unix:none", /not a property/],
    ["[Remote]\nTokenFile = none\nURL = unix:none", /`none` does not exist/],
  ]) {
    repo.write(".plzconfig", config);
    assertFails(await repo.plz("build"), 1, /\.plzconfig:2:/, message);
  }
});

test("the cache waits as long as `Retry-After` asks, and a rejected upload costs no other", async (t) => {
  const [stored, waits] = [[], []];
  let askedAt: number | undefined;
  const { url } = await serve(t, (request, response) => {
    request.resume();
    if (askedAt === undefined) {
      askedAt = Date.now();
      return response.writeHead(429, { "retry-after": "1" }).end();
    }
    waits.push(Date.now() - askedAt);
    if (request.method !== "PUT") return response.writeHead(404).end();
    return response.writeHead([400, 409][stored.push(request.url) - 1] ?? 201).end();
  });
  const BUILD =
    rule("a", "touch $OUT") +
    rule("b", "touch $OUT", 'deps = [":a"]') +
    rule("c", "sleep 0.3; touch $OUT", 'deps = [":b"]');
  assertOneWarning(await checkout(t, httpConfig({ url }), { BUILD }).build(), /rejects some results/);
  assert.ok(waits[0] >= 990, `it waited ${waits[0]} ms`);
  assert.equal(stored.length, 3);
});
