import assert from "node:assert/strict";
import { once } from "node:events";
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { rule } from "../engine/rig.ts";
import { needs, which } from "../harness/process.ts";
import { tempDir, tempRepo } from "../harness/repo.ts";
import {
  BAZEL_REMOTE,
  HAS_BUILDBOX,
  NGINX,
  type RunningServer,
  startBazelRemote,
  startCasd,
  startNginx,
} from "../harness/servers.ts";

export const BIG_BYTES = 6_888_896;
/** Above the size of a batch, so it is streamed. */
export const BIG = rule("big", "seq 1000000 > $OUT");
export const SMALL = rule("small", "echo a small one > $OUT");
export const TREE = rule(
  "tree",
  "mkdir -p $OUT/sub $OUT/empty; echo é > $OUT/sub/'é f'; : > $OUT/run; chmod +x $OUT/run; ln -s sub $OUT/link",
  'outs = ["deep/tree"]',
);

/** Each gives a server that stops with the test, or nothing if the test is skipped. */
export async function nginx(t, options = {}) {
  if (!needs(t, NGINX, "nginx")) return undefined;
  return started(t, (dir) => startNginx(dir, options));
}

export async function casd(t, options = {}) {
  if (!needs(t, HAS_BUILDBOX && (!options.executes || which("bwrap")), "BuildBox and bubblewrap")) return undefined;
  return started(t, (dir) => startCasd(dir, options));
}

export async function bazelRemote(t) {
  return BAZEL_REMOTE ? started(t, startBazelRemote) : t.skip("needs BAZEL_REMOTE_BIN");
}

async function started(t, start) {
  let server: RunningServer | undefined;
  // Registered first, so that the server stops before its folder goes.
  t.after(() => server?.stop());
  const dir = tempDir(t);
  server = await start(dir);
  return { ...server, dir };
}

export const httpConfig = ({ url }) => `[Cache]\nHttpUrl = ${url}\n`;
export const remoteConfig = ({ url }) => `[Remote]\nURL = ${url}\n`;

/** Loopback must not go through a proxy that the machine needs for its package index. */
export function withoutProxy(repo) {
  repo.env.no_proxy = "127.0.0.1,localhost";
  return repo;
}

/** On another machine, as far as plz can tell: another path, and an empty local cache. */
export const checkout = (t, config, files) => withoutProxy(tempRepo(t, { ".plzconfig": config, ...files }));

export const warningsIn = ({ stderr }) => stderr.match(/^warning: .*/gm) ?? [];

export function assertOneWarning(result, pattern) {
  assert.equal(warningsIn(result).length, 1, result.stderr);
  assert.match(warningsIn(result)[0], pattern);
}

/** Leaves out a server's working folders, whose files come and go while it runs. */
function storedFiles(dir) {
  return readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    if (entry.isDirectory()) return ["staging", "tmp"].includes(entry.name) ? [] : storedFiles(join(dir, entry.name));
    return entry.isFile() ? join(dir, entry.name) : [];
  });
}

export const storedWith = ({ storage }, text) =>
  storedFiles(storage).filter((path) => readFileSync(path).includes(text));

/** Changes the stored files that hold `text`, keeping their sizes. */
export function damageStored(server, text) {
  const paths = storedWith(server, text);
  assert.notEqual(paths.length, 0);
  for (const path of paths) {
    const bytes = readFileSync(path);
    bytes[bytes.lastIndexOf(text)] ^= 1;
    chmodSync(path, statSync(path).mode | 0o200);
    writeFileSync(path, bytes);
  }
}

/**
 * Stands between plz and a server. It counts the bytes that go `up` and `down`, and drops every connection once when
 * a count passes its `cutAfter`. With no server it takes connections and says nothing.
 */
export async function relay(t, server = undefined) {
  const sockets = new Set();
  const state = { up: 0, down: 0, cuts: 0, cutAfter: {}, cut, address: "" };
  function cut() {
    state.cuts++;
    for (const socket of sockets) socket.destroy();
  }
  const forward = (from, to, direction) =>
    from
      .on("close", () => to.destroy())
      .on("data", (chunk) => {
        state[direction] += chunk.length;
        if (state[direction] <= (state.cutAfter[direction] ?? Infinity)) return;
        state.cutAfter = {};
        cut();
      })
      .pipe(to);
  const listener = createServer((near) => {
    sockets.add(near.on("error", () => {}));
    if (!server) return;
    const { protocol, pathname, port } = new URL(server.url);
    const far = protocol === "unix:" ? connect(pathname) : connect(Number(port), "127.0.0.1");
    sockets.add(far.on("error", () => {}));
    forward(near, far, "up");
    forward(far, near, "down");
  }).listen(0, "127.0.0.1");
  await once(listener, "listening");
  t.after(() => {
    cut();
    listener.close();
  });
  state.address = `127.0.0.1:${listener.address().port}`;
  return state;
}
