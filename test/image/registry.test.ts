import assert from "node:assert/strict";
import { once } from "node:events";
import { truncateSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { readTar } from "../../src/archive/tar.ts";
import { HUB, parseReference } from "../../src/image/reference.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { CONFIG, hasTools, inspect, isRoot, makeBase, pretendPython, startRegistry, tool, VERSION } from "./rig.ts";

const PASSWORD = "s3:cret";
const HTPASSWD = "ann:$2b$04$8BaFQewsdtG5TEgP7baIFObRooIdP.zKLr49EQ5ZKgzHhrVZ/7eBi\n";
const LOGIN = Buffer.from(`ann:${PASSWORD}`).toString("base64");

function imageRepo(t) {
  const repo = tempRepo(t, {
    ".plzconfig": CONFIG,
    "main.py": "",
    BUILD: `
python_binary(name = "app", main = "main.py", runtime_interpreters = ["python3"], visibility = ["PUBLIC"])
filegroup(name = "base", srcs = ["layout"])
python_image(name = "image", binary = ":app", base = ":base")`,
  });
  makeBase(t, repo.path("layout"), [pretendPython("usr", VERSION)]);
  let packages = 0;
  return {
    ...repo,
    push: (reference) => repo.plz("run", "//:image_push", "--", reference),
    login: (config) => writeFiles(repo.home, { ".docker/config.json": `\uFEFF${JSON.stringify(config)}\r\n` }),
    /** In a new package each time, so that nothing comes from the cache. */
    async buildOn(base) {
      const name = `on${++packages}`;
      repo.write(`${name}/BUILD`, `python_image(name = "image", binary = "//:app", base = "${base}")`);
      return { ...(await repo.plz("build", `//${name}:image`)), layout: repo.path(`plz-out/gen/${name}/image`) };
    },
  };
}

async function listen(t, handle) {
  const server = createServer(handle).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `127.0.0.1:${server.address().port}`;
}

function forward(address, incoming, outgoing) {
  const { method, url, headers } = incoming;
  const relay = (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
  incoming.pipe(request(`http://${address}${url}`, { method, headers }, relay));
}

test("pushing to a registry and pulling back as a base", async (t) => {
  if (!hasTools(t, "umoci", "skopeo", "docker-registry") || !isRoot(t)) return;
  const repo = imageRepo(t);
  const open = await startRegistry(t);

  await t.test("with no authentication; a base must be pinned", async () => {
    const pinned = succeeded(await repo.push(`${open}/app:v1`)).stdout.trim();
    const { layers } = inspect(repo.path("plz-out/gen/image")).manifest;
    const { layout } = succeeded(await repo.buildOn(pinned));
    assert.deepEqual(inspect(layout).manifest.layers.slice(0, layers.length), layers);
    assert.ok((await repo.buildOn(`${open}/app:v1`)).stderr.includes(`hint: write \`${pinned}\``));
    assert.match((await repo.buildOn(`${open}/app@sha256:${"0".repeat(64)}`)).stderr, /cannot pull from .*: 404/);
    assert.match((await repo.plz("run", "//:image_push")).stderr, /say where to push the image/);
  });

  await t.test("a base with Docker's media types gives a valid OCI image", async () => {
    const reference = `docker://${open}/docker:v1`;
    tool("skopeo", "copy", "--dest-tls-verify=false", "--format=v2s2", `oci:${repo.path("layout")}:base`, reference);
    const { Digest } = JSON.parse(tool("skopeo", "inspect", "--tls-verify=false", reference));
    const { layout } = succeeded(await repo.buildOn(`${open}/docker@${Digest}`));
    assert.doesNotMatch(JSON.stringify(inspect(layout).manifest), /vnd\.docker/);
  });

  await t.test("with a password, from Docker's file or from a helper", async (t) => {
    writeFiles(repo.base, { htpasswd: HTPASSWD });
    const closed = await startRegistry(t, { htpasswd: { realm: "test", path: join(repo.base, "htpasswd") } });
    assert.match((await repo.push(`${closed}/app`)).stderr, /: 401 .*\nhint: log in with `docker login 127/);
    repo.login({ auths: { [closed]: { username: "ann", password: "wrong-word" } } });
    const refused = await repo.push(`${closed}/app`);
    assert.match(refused.stderr, /the stored login was refused/);
    assert.doesNotMatch(refused.stderr, /wrong-word/);

    repo.login({ auths: { [`https://${closed}`]: { auth: LOGIN } } });
    const pinned = succeeded(await repo.push(`${closed}/app`)).stdout.trim();
    assert.match(pinned, /\/app:latest@sha256:/);

    const wrong = { username: "bob", password: "other" };
    const keys = {
      [`${closed}/ap`]: wrong,
      [closed]: wrong,
      [`${closed}/app`]: { auth: LOGIN },
      [`${closed}/b`]: wrong,
    };
    repo.login({ auths: keys });
    succeeded(await repo.push(`${closed}/app/inner`));
    assert.match((await repo.push(`${closed}/apple`)).stderr, /the stored login was refused/);

    repo.login({ credHelpers: { [closed]: "test" } });
    assert.match((await repo.buildOn(pinned)).stderr, /`docker-credential-test` is not on `PATH`/);
    const answer = JSON.stringify({ Username: "ann", Secret: PASSWORD });
    const helper = `#!/bin/sh\n[ "$1 $(cat)" = "get ${closed}" ] && echo '${answer}'\n`;
    writeFiles(repo.base, { "bin/docker-credential-test": helper });
    repo.env.PATH += `:${repo.base}/bin`;
    succeeded(await repo.buildOn(pinned));
  });

  await t.test("an upload that fails is begun again, unless it turns out to have arrived", async (t) => {
    const spoiled = new Set();
    const gateway = await listen(t, (incoming, outgoing) => {
      const { method, url, headers } = incoming;
      const name = url.split("/")[2];
      if (method !== "PUT" || spoiled.has(name)) return forward(open, incoming, outgoing);
      spoiled.add(name);
      // A wrong digest uses the upload up, as a cut connection does.
      const path = name === "lost" ? url.replace(/\w{8}$/, "00000000") : url;
      incoming.pipe(request(`http://${open}${path}`, { method, headers }, () => outgoing.writeHead(502).end()));
    });
    for (const name of ["lost", "arrived"])
      succeeded(await repo.buildOn(succeeded(await repo.push(`${gateway}/${name}`)).stdout.trim()));
    assert.equal(spoiled.size, 2);
  });

  await t.test("a busy registry is asked again, unless its `Retry-After` is too long to wait for", async (t) => {
    const busy = new Set();
    const gateway = await listen(t, (incoming, outgoing) => {
      const seconds = /^\/v2\/wait(\d+)\/manifests\//.exec(incoming.url)?.[1];
      if (incoming.method !== "PUT" || !seconds || busy.has(seconds)) return forward(open, incoming, outgoing);
      busy.add(seconds);
      incoming.resume().on("end", () => outgoing.writeHead(429, { "retry-after": seconds }).end());
    });
    succeeded(await repo.push(`${gateway}/wait1`));
    assert.match((await repo.push(`${gateway}/wait86400`)).stderr, /error: .*429/);
  });

  await t.test("with tokens, and with blobs on another server, which gets no token and is not trusted", async (t) => {
    const [asked, seenByStorage] = [[], new Set()];
    let tampers = false;
    const storage = await listen(t, (incoming, outgoing) => {
      seenByStorage.add(incoming.headers.authorization);
      if (tampers) outgoing.end("{}");
      else forward(open, incoming, outgoing);
    });
    const front = await listen(t, async (incoming, outgoing) => {
      const { pathname, search } = new URL(incoming.url, "http://front");
      if (pathname === "/token") {
        const query = new URLSearchParams(incoming.method === "POST" ? await text(incoming) : search);
        asked.push(query.get("scope"));
        const isKnown = incoming.headers.authorization === `Basic ${LOGIN}` || query.get("refresh_token") === "again";
        return outgoing.writeHead(isKnown && query.get("service") === "shop" ? 200 : 401).end('{"token": "pass"}');
      }
      if (incoming.headers.authorization !== "Bearer pass") {
        return outgoing
          .writeHead(401, { "www-authenticate": `Bearer realm="http://${front}/token",service="shop"` })
          .end();
      }
      if (incoming.method !== "GET" || !pathname.includes("/blobs/")) return forward(open, incoming, outgoing);
      outgoing.writeHead(307, { location: `http://${storage}${pathname}` }).end();
    });
    repo.login({ auths: { [front]: { auth: LOGIN } } });
    const pinned = succeeded(await repo.push(`${front}/team/app:v1`)).stdout.trim();
    repo.login({ auths: { [front]: { identitytoken: "again" } } });
    succeeded(await repo.buildOn(pinned));
    assert.deepEqual(asked, ["repository:team/app:pull,push", "repository:team/app:pull"]);
    assert.deepEqual([...seenByStorage], [undefined]);

    tampers = true;
    assert.match((await repo.buildOn(pinned)).stderr, /sha256:\w+ came with the digest sha256:/);
  });
});

test("a base may have a layer from `umoci insert`, and the image's archive has its full name", async (t) => {
  if (!hasTools(t, "umoci") || !isRoot(t)) return;
  const repo = imageRepo(t);
  repo.write("../note", "odd length");
  tool("umoci", "insert", `--image=${repo.path("layout")}:base`, repo.path("../note"), "/note");
  await repo.build("//:image_tar");
  const member = (name) => JSON.parse(tool("tar", "xOf", repo.path("plz-out/gen/image.tar"), name));
  const [{ annotations }] = member("index.json").manifests;
  assert.equal(annotations["io.containerd.image.name"], `${HUB.name}/library/image:latest`);
  assert.deepEqual(member("manifest.json")[0].RepoTags, ["image:latest"]);
});

test("a layer may lack its final padding, but none of its content", async (t) => {
  const repo = tempRepo(t, { file: "x".repeat(600) });
  tool("tar", "--format=ustar", "-C", repo.root, "-cf", repo.path("layer"), "file");
  const namesAt = async (length) => {
    truncateSync(repo.path("layer"), length);
    const names = [];
    for await (const { name } of readTar(repo.path("layer"), "none", "layer", true)) names.push(name);
    return names;
  };
  assert.deepEqual(await namesAt(512 + 600), ["file"]);
  for (const length of [512 + 599, 512, 400]) await assert.rejects(namesAt(length), /cut short/);
});

test("references are read as Docker reads them", () => {
  const digest = `sha256:${"a".repeat(64)}`;
  const read = (reference) =>
    Object.values(parseReference(reference))
      .map((part) => part || "-")
      .join(" ");
  assert.equal(read("python:3.13"), "docker.io library/python 3.13 - -");
  assert.equal(read(`team/app@${digest}`), `docker.io team/app - ${digest} -`);
  assert.equal(read("localhost/a/b_c"), "localhost a/b_c - - -");
  assert.equal(read("http://store:5000/app:v1"), "store:5000 app v1 - true");
  for (const bad of ["", "example.com/App", "example.com/a/../b", "a@sha256:12", "a:b:c", "example.com:99999/a"]) {
    assert.throws(() => parseReference(bad), /is not an image reference/, bad);
  }
});
