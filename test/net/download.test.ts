import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, truncateSync, utimesSync } from "node:fs";
import { createServer } from "node:https";
import { connect } from "node:net";
import { test } from "node:test";
import { sha256 } from "../../src/fs/digest.ts";
import { parseNetrc } from "../../src/net/netrc.ts";
import { retryAfterMs, retryDelayMs } from "../../src/net/retries.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { serve } from "../packages/rig.ts";

function downloader(t, files = {}) {
  const repo = tempRepo(t, files);
  for (const name of Object.keys(repo.env)) if (/_PROXY$/i.test(name)) delete repo.env[name];
  return Object.assign(repo, { download: (...args) => repo.plz("tool", "download", "--out=out", ...args) });
}

test("a download is tried again after a passing fault, and is then kept by its hash", async (t) => {
  let requests = 0;
  const { url, stop } = await serve(t, (_, response) => {
    requests++;
    if (requests === 1) response.writeHead(503).end();
    else if (requests === 2) response.writeHead(200, { "content-length": 7 }).write("con", () => response.destroy());
    else response.end("content");
  });
  const repo = downloader(t);
  succeeded(await repo.download(`--hash=${sha256("content")}`, `${url}/file`));
  assert.deepEqual([repo.read("out"), requests], ["content", 3]);
  stop();
  repo.remove("out");
  succeeded(await repo.download(`--hash=${sha256("content")}`, `${url}/file`));
  assert.equal(repo.read("out"), "content");
});

test("mirrors are tried in order, and each failure is named without its secrets", async (t) => {
  const { url } = await serve(t, (request, response) => {
    if (request.url === "/loop") response.writeHead(302, { location: "/loop" }).end();
    else if (request.url === "/local") response.writeHead(302, { location: "file:///out" }).end();
    else response.writeHead(request.url.startsWith("/gone") ? 404 : 200).end(request.url);
  });
  const repo = downloader(t);
  succeeded(await repo.download(`--hash=${sha256("/right")}`, `${url}/gone`, `${url}/wrong`, `${url}/right`));
  assert.equal(repo.read("out"), "/right");
  const withSecrets = `${url.replace("//", "//me:hunter2@")}/gone?token=hunter2`;
  const { status, stderr } = await repo.download(withSecrets, `${url}/loop`, `${url}/local`, "nonsense");
  assert.notEqual(status, 0);
  assert.match(stderr, /gone\?…: 404.*more than 10 times.*not a web address.*not an http/s);
  assert.doesNotMatch(stderr, /hunter2/);
});

test("credentials go to the first server only", async (t) => {
  const seen = [];
  const note = ({ headers }) =>
    seen.push([headers.authorization && atob(headers.authorization.slice(6)), headers.token]);
  const second = await serve(t, (request, response) => note(request) && response.end());
  const first = await serve(
    t,
    (request, response) => note(request) && response.writeHead(307, { location: second.url }).end(),
  );
  const repo = downloader(t, { token: "\uFEFFopen sesame\r\n" });
  succeeded(await repo.download("--secret-header=Token: token", first.url.replace("//", "//me:p%40ss@")));
  writeFiles(repo.home, { ".netrc": "machine 127.0.0.1\n  login you\n  password stored\n" });
  succeeded(await repo.download(second.url));
  assert.deepEqual(seen, [
    ["me:p@ss", "open sesame"],
    [undefined, undefined],
    ["you:stored", undefined],
  ]);
});

test("a download asks for plain bytes, waits as long as the server says, and knows netrc's `default`", async (t) => {
  const seen = [];
  const { url } = await serve(t, ({ url, headers }, response) => {
    seen.push([url, headers["accept-encoding"], headers.authorization && atob(headers.authorization.slice(6))]);
    if (url === "/closed" && !headers.authorization) response.writeHead(401).end();
    else if (url === "/for-a-day") response.writeHead(429, { "retry-after": 86400 }).end();
    else response.end();
  });
  const repo = downloader(t);
  writeFiles(repo.home, { ".netrc": "machine other login a password b\ndefault login any password thing\n" });
  for (const path of ["open", "closed"]) succeeded(await repo.download(`${url}/${path}`));
  assert.match((await repo.download(`${url}/for-a-day`)).stderr, /429 Too Many Requests/);
  assert.deepEqual(seen, [
    ["/open", "identity", undefined],
    ["/closed", "identity", undefined],
    ["/closed", "identity", "any:thing"],
    ["/for-a-day", "identity", undefined],
  ]);

  const date = "Mon, 01 Jan 2001 00:00:00 GMT";
  const waits = ["8", "Mon, 01 Jan 2001 00:00:09 GMT", "soon"].map((text) =>
    retryDelayMs(0, retryAfterMs({ headers: { date, "retry-after": text } })),
  );
  assert.deepEqual(waits, [8000, 9000, 200]);
});

test("a netrc file may have comments, macros, quotes and words that look like its keywords", () => {
  const text = `# machine commented login no
macdef init
machine in-a-macro login no

machine Example.COM account default login machine
  password "two \\"words\\""
default password #1 login any`;
  const entries = parseNetrc(text).map((entry) => ({ ...entry, password: entry.password?.reveal() }));
  assert.deepEqual(entries, [
    { machine: "example.com", login: "machine", password: 'two "words"' },
    { machine: undefined, login: "any", password: "#1" },
  ]);
});

test("Build.HttpProxy and the user's own authority serve HTTPS", async (t) => {
  if (!needs(t, which("openssl"), "openssl")) return;
  const repo = downloader(t);
  const subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"];
  const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", "key"];
  execFileSync("openssl", ["req", "-x509", ...key, "-out", "cert", ...subject], { cwd: repo.root, stdio: "pipe" });
  const origin = createServer({ key: repo.read("key"), cert: readFileSync(repo.path("cert")) }, (_, response) =>
    response.end("safe"),
  );
  await new Promise((resolve) => origin.listen(0, "127.0.0.1", resolve));
  t.after(() => origin.close().closeAllConnections());
  const tunnels = [];
  const proxy = await serve(t, (_, response) => response.writeHead(400).end());
  proxy.server.on("connect", (request, socket) => {
    tunnels.push(request.url);
    const onward = connect(origin.address().port, "127.0.0.1", () => socket.write("HTTP/1.1 200 OK\r\n\r\n"));
    socket
      .on("error", () => {})
      .pipe(onward.on("error", () => {}))
      .pipe(socket);
  });
  const place = `127.0.0.1:${origin.address().port}`;
  repo.write(".plzconfig", `[Build]\nHttpProxy = ${proxy.url}\n`);
  repo.write("BUILD", `remote_file(name = "file", url = "https://${place}/file")\n`);
  assert.match((await repo.plz("build", "//:file")).stderr, /self.signed certificate/);
  repo.env.SSL_CERT_FILE = repo.path("cert");
  await repo.build("//:file");
  assert.equal(repo.read("plz-out/gen/file"), "safe");
  assert.deepEqual(tunnels, [place, place]);
});

test("past its limit, the cache drops the files that were read longest ago", async (t) => {
  const { url } = await serve(t, (_, response) => response.end("new"));
  const repo = downloader(t);
  const dir = `${repo.home}/.cache/plzpex/downloads-v1/files`;
  for (const [name, days] of Object.entries({ old: 30, newer: 10 })) {
    writeFiles(dir, { [name]: "" });
    truncateSync(`${dir}/${name}`, 15 * 2 ** 30);
    utimesSync(`${dir}/${name}`, Date.now() / 1000 - days * 86400, 0);
  }
  succeeded(await repo.download(`--hash=${sha256("new")}`, url));
  assert.deepEqual(readdirSync(dir).sort(), [sha256("new"), "newer"]);
});
