import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createServer } from "node:http";
import { join } from "node:path";
import { tempDir, writeFiles } from "../harness/repo.ts";

/** A `genrule` that writes its own name; `more` is further arguments. */
export const rule = (name, more = "") =>
  `genrule(name = "${name}", outs = ["${name}.txt"], cmd = "echo ${name} > $OUT", ${more})\n`;

/** A `text_file` named `value` that holds an expression as JSON. */
export const showing = (expression) => `text_file(name = "value", content = json(${expression}))\n`;

/** Builds what `showing` declared in a package, and reads it. */
export async function shown(repo, pkg, ...flags) {
  const { stdout } = await repo.build(...flags, `//${pkg}:value`);
  return JSON.parse(repo.read(stdout.trim()));
}

/** Runs plz, which must end with `status` and no stack trace. Gives its standard error. */
export async function refused(repo, status, ...args) {
  const result = await repo.plz(...args);
  assert.equal(result.status, status, result.stderr);
  assert.doesNotMatch(result.stderr, /^\s+at .*:\d+:\d+/m);
  return result.stderr;
}

/** The bytes of a `.tar.gz` that holds `files`. */
export function archiveOf(t, files) {
  const dir = tempDir(t);
  writeFiles(join(dir, "all"), files);
  return execFileSync("tar", ["-czf", "-", "-C", join(dir, "all"), "."]);
}

/** Serves `files` by path on loopback, and lists the requests. Anything else is a 404. */
export async function serve(t, files) {
  const requests = [];
  const server = createServer(({ url, headers }, response) => {
    requests.push({ url, headers });
    response.writeHead(url in files ? 200 : 404).end(files[url]);
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  t.after(() => server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}
