// What must hold for every shared cache, whichever protocol it speaks.
import assert from "node:assert/strict";
import { once } from "node:events";
import { rmSync, statSync } from "node:fs";
import { connect, createServer } from "node:http2";
import { createConnection } from "node:net";
import { describe as suite, test } from "node:test";
import { describe, rule, until } from "../engine/rig.ts";
import { shareDownloads } from "../harness/downloads.ts";
import { exampleRepo } from "../harness/examples.ts";
import { succeeded } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
import { freePort } from "../harness/servers.ts";
import {
  assertOneWarning,
  BIG,
  BIG_BYTES,
  bazelRemote,
  casd,
  checkout,
  damageStored,
  httpConfig,
  nginx,
  relay,
  remoteConfig,
  SMALL,
  storedWith,
  TREE,
  warningsIn,
  withoutProxy,
} from "../remote/rig.ts";

const PROTOCOLS = {
  "HTTP, against nginx": {
    start: nginx,
    config: httpConfig,
    scheme: "http",
    timeout: "cache.httptimeout",
    writeable: "cache.httpwriteable",
  },
  "Remote Execution API, against buildbox-casd": {
    start: casd,
    config: remoteConfig,
    scheme: "grpc",
    timeout: "remote.timeout",
    writeable: "remote.writeable",
  },
};
PROTOCOLS["Remote Execution API, against bazel-remote"] = {
  ...PROTOCOLS["Remote Execution API, against buildbox-casd"],
  start: bazelRemote,
};

for (const [name, { start, config, scheme, timeout, writeable }] of Object.entries(PROTOCOLS)) {
  const at = (address) => config({ url: `${scheme}://${address}` });

  suite(name, () => {
    test("a second checkout builds and tests the examples, and runs nothing but the large links", async (t) => {
      const server = await start(t);
      if (!server) return;
      const [first, second] = ["one", "another path"].map((name) => {
        const repo = withoutProxy(exampleRepo(t, ["hello", "statistics"], { name }));
        repo.write(".plzconfig", config(server));
        repo.write("BUILD", TREE.replaceAll("$OUT", "$OUTS"));
        return withUv(repo);
      });
      assert.deepEqual(warningsIn(await shareDownloads(first).build()), []);
      succeeded(await first.plz("test"));

      const cheaperToLink = ["//examples/statistics:statistics", "//examples/statistics:summary_test"];
      assert.deepEqual((await second.build()).ran, cheaperToLink);
      const { stderr } = succeeded(await second.plz("test", "--explain"));
      assert.doesNotMatch(stderr, / (ran|tested): |warning/);
      assert.equal(stderr.match(/_test came from the cache/g).length, 2);
      assert.ok(!second.exists("plz-out/bin/python"), "no test ran, so nobody needed the runner");
      for (const dir of ["plz-out/gen", "plz-out/bin/examples"])
        assert.deepEqual(describe(second.path(dir)), describe(first.path(dir)));

      await server.stop();
      second.remove("plz-out");
      assert.deepEqual((await second.build("//:tree")).ran, [], "hits are kept in the local cache");
    });

    test("secrets stay here, a reader uploads nothing, and other programs share nothing", async (t) => {
      const server = await start(t);
      if (!server) return;
      const BUILD =
        SMALL +
        rule("signed", "cat $SECRETS > $OUT", 'secrets = ["~/key"]') +
        rule("tooled", "$TOOL > $OUT", 'tools = ["~/tool"]');
      const repo = checkout(t, `${config(server)}[Build]\nPassUnsafeEnv = TOKEN\n`, {
        BUILD,
        "../home/key": "hush-file",
        "../home/tool": "#!/bin/sh\necho 1",
      });
      repo.env.TOKEN = "hush-variable";
      await repo.build("-o", `${writeable}:false`);
      assert.deepEqual(storedWith(server, "a small one"), []);
      await repo.build("--rebuild");
      assert.equal(storedWith(server, "a small one").length, 1);
      assert.deepEqual(storedWith(server, "hush"), []);

      succeeded(await repo.plz("clean"));
      repo.write("../home/tool", "#!/bin/sh\necho 2");
      assert.deepEqual((await repo.build()).ran, ["//:signed", "//:tooled"]);
    });

    test("an evicted or damaged file is a miss", async (t) => {
      const server = await start(t);
      if (!server) return;
      const fresh = () => checkout(t, config(server), { BUILD: BIG + SMALL });
      const first = fresh();
      await first.build();
      const rebuilds = async (expected) => {
        const repo = fresh();
        const result = await repo.build();
        assert.deepEqual(result.ran, expected);
        assert.deepEqual(describe(repo.path("plz-out/gen")), describe(first.path("plz-out/gen")));
        return result;
      };
      for (const path of storedWith(server, "999999\n")) rmSync(path);
      assert.deepEqual(warningsIn(await rebuilds(["//:big"])), []);
      await rebuilds([]);
      damageStored(server, "999999\n");
      damageStored(server, "a small one");
      assertOneWarning(await rebuilds(["//:big", "//:small"]), /holds damaged files/);
      if (scheme === "http") await rebuilds([]);
    });

    test("broken streams resume, and what the server has is not sent again", async (t) => {
      const server = await start(t);
      if (!server) return;
      const link = await relay(t, server);
      const [first, second] = [1, 2].map(() => checkout(t, at(link.address), { BUILD: BIG }));
      link.cutAfter = { up: BIG_BYTES / 2 };
      assert.deepEqual(warningsIn(await first.build()), []);

      Object.assign(link, { down: 0, cutAfter: { down: BIG_BYTES * 0.8 } });
      const result = await second.build();
      assert.deepEqual([result.ran, warningsIn(result), link.cuts], [[], [], 2]);
      assert.equal(statSync(second.path("plz-out/gen/big.txt")).size, BIG_BYTES);
      assert.ok(link.down < BIG_BYTES * 1.75, `${link.down} bytes came down`);

      link.up = 0;
      await second.build("--rebuild");
      assert.ok(link.up < BIG_BYTES / 100, `${link.up} bytes went up`);
    });

    test("a server that is absent, silent or killed in mid-build costs one warning", async (t) => {
      const BUILD = SMALL + rule("next", "cp $SRC $OUT", 'srcs = [":small"]');
      const absent = await checkout(t, at(`127.0.0.1:${await freePort()}`), { BUILD }).build();
      assertOneWarning(absent, /cannot be used.*ECONNREFUSED/);
      const silent = await checkout(t, at((await relay(t)).address), { BUILD }).build("-o", `${timeout}:300ms`);
      assertOneWarning(silent, /cannot be used/);

      const server = await start(t);
      if (!server) return;
      const repo = checkout(t, config(server), {});
      const pause = `touch ${repo.base}/started; until [ -e ${repo.base}/killed ]; do sleep 0.05; done; echo 1 > $OUT`;
      repo.write("BUILD", rule("paused", pause) + rule("after", "cp $SRC $OUT", 'srcs = [":paused"]'));
      const build = repo.build();
      await until(() => repo.exists("../started"), "the action to start");
      await server.stop();
      repo.write("../killed", "");
      assertOneWarning(await build, /cannot be used/);
      assert.equal(repo.read("plz-out/gen/after.txt"), "1\n");
    });
  });
}

test("a gRPC server that refuses all uploads, or rejects one, is still read", async (t) => {
  const server = await casd(t);
  if (!server) return;
  const chain = (pause) =>
    rule("a", `sleep ${pause}; touch $OUT`) +
    rule("b", `sleep ${pause}; touch $OUT`, 'srcs = [":a"]') +
    rule("c", "touch $OUT", 'srcs = [":b"]');
  await checkout(t, remoteConfig(server), { BUILD: chain(0) }).build();

  const upstream = connect("http://localhost", { createConnection: () => createConnection(server.url.slice(5)) });
  let [status, uploads] = ["", 0];
  const proxy = createServer().on("stream", (stream, headers) => {
    const head = { ":status": 200, "content-type": "application/grpc" };
    if (headers[":path"].endsWith("/UpdateActionResult")) {
      uploads++;
      return stream.on("error", () => {}).respond({ ...head, "grpc-status": status }, { endStream: true });
    }
    const call = stream.pipe(upstream.request(headers));
    let trailers = {};
    call.on("trailers", (given) => Object.assign(trailers, given));
    call.on("response", (answer) => {
      trailers = { "grpc-status": answer["grpc-status"] };
      stream.respond(head, { waitForTrailers: true });
      call.pipe(stream.on("wantTrailers", () => stream.sendTrailers(trailers)));
    });
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  t.after(() => [upstream.destroy(), proxy.close()]);
  // `a` and `b` have new commands and the same outputs, so an upload is refused before `c` is looked up.
  const files = { BUILD: chain(1) };
  for (const [code, warning, leastUploads] of [
    ["16", /refuses uploads: UNAUTHENTICATED/, 1],
    ["3", /rejects some results: INVALID_ARGUMENT/, 2],
  ]) {
    [status, uploads] = [code, 0];
    const built = await checkout(t, remoteConfig({ url: `grpc://127.0.0.1:${proxy.address().port}` }), files).build();
    assertOneWarning(built, warning);
    assert.deepEqual(built.ran, ["//:a", "//:b"]);
    assert.ok(uploads >= leastUploads);
  }
});
