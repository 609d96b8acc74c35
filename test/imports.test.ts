import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { INSTALL_ROOT } from "../src/support/installation.ts";

/** What each folder of `src` may import, besides itself and `support`. */
const MAY_IMPORT = {
  cli: ["engine", "cache", "graph", "lang", "config", "tools", "pex", "image", "python", "archive", "tidy"],
  tidy: ["graph", "lang", "config", "tools", "python", "archive"],
  engine: ["cache", "graph", "config"],
  graph: ["lang", "config"],
  tools: ["pex", "image", "python", "archive"],
  image: ["pex", "python", "archive"],
  pex: ["python", "archive"],
  python: ["archive"],
  archive: [],
  cache: [],
  config: [],
  lang: [],
  support: [],
};

const sources = readdirSync(join(INSTALL_ROOT, "src"), { recursive: true })
  .filter((path) => path.endsWith(".ts"))
  .map((path) => ({ path, layer: path.split("/")[0], text: readFileSync(join(INSTALL_ROOT, "src", path), "utf8") }));

test("imports point one way", () => {
  const imports = sources.flatMap(({ path, layer, text }) =>
    [...text.matchAll(/(?:from |import\()"(\.[^"]+)"/g)].map(([, specifier]) => ({
      path,
      layer,
      target: join(dirname(path), specifier).split("/")[0],
    })),
  );
  assert.ok(imports.some(({ layer, target }) => layer !== target));
  const backwards = imports.filter(({ layer, target }) => ![layer, "support", ...MAY_IMPORT[layer]].includes(target));
  assert.deepEqual(backwards, []);
});

test("only the command line prints or exits", () => {
  const offenders = sources.filter(
    ({ layer, text }) => layer !== "cli" && /process\.(exit|stdout|stderr)\b/.test(text),
  );
  assert.deepEqual(
    offenders.map(({ path }) => path),
    [],
  );
});
