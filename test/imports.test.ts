import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { INSTALL_ROOT } from "../src/support/installation.ts";

/** What each folder of `src` may import, besides itself and `support`. A row names only folders above it. */
const MAY_IMPORT: Record<string, string> = {
  support: "",
  fs: "",
  config: "",
  lang: "",
  incremental: "fs",
  format: "lang",
  action: "fs",
  net: "fs",
  archive: "fs action",
  graph: "fs incremental config",
  python: "fs action net archive",
  loader: "fs incremental config lang graph",
  cache: "fs config action net",
  packages: "fs action net archive python",
  query: "fs config graph",
  "rule-docs": "fs config lang loader",
  engine: "fs incremental config action graph cache",
  pex: "fs action net archive python packages",
  remote: "fs config action cache engine",
  testing: "fs incremental config action graph query engine",
  run: "fs action graph engine",
  tidy: "fs incremental config lang format archive graph python loader query engine",
  backend: "fs action net archive python packages pex",
  image: "fs action net archive python pex",
  init: "fs config net graph python packages tidy",
  trim: "fs config graph tidy",
  venv: "fs action graph python engine pex run tidy",
  watch: "fs incremental engine run",
  server: "fs engine run watch",
  startup: "fs",
  tools: "fs action net archive python packages pex backend image",
  cli: `fs config format action cache graph python loader packages query rule-docs engine pex remote testing run tidy init trim venv
    incremental watch server startup tools`,
};

/** `help` and `completion` describe every command, so they import the table that loads them by name. */
const COMMAND_TABLE = "cli/command-table.ts";

/** The text of each file, by its path from `src`. */
type Sources = Record<string, string>;

const SOURCES: Sources = Object.fromEntries(
  readdirSync(join(INSTALL_ROOT, "src"), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".ts"))
    .map((path) => [path, readFileSync(join(INSTALL_ROOT, "src", path), "utf8")]),
);

const folderOf = (path: string): string => path.split("/")[0];
const allowedIn = (folder: string): string[] => MAY_IMPORT[folder]?.match(/\S+/g) ?? [];

/** Type-only and dynamic imports count too. One whose name is computed stands for every file of its folder. */
function importsOf(sources: Sources, path: string): string[] {
  return [...(sources[path] ?? "").matchAll(/\b(?:from|import|require)\s*\(?\s*["`](\.[^"`]+)/g)].flatMap(
    ([, name]) => {
      const target = join(dirname(path), name);
      return name.includes("${") ? Object.keys(sources).filter((each) => dirname(each) === dirname(target)) : target;
    },
  );
}

function forbiddenImports(sources: Sources): string[] {
  return Object.keys(sources).flatMap((path) => {
    const allowed = [folderOf(path), "support", ...allowedIn(folderOf(path))];
    const forbidden = importsOf(sources, path).filter((target) => !allowed.includes(folderOf(target)));
    return forbidden.map((target) => `${path} -> ${target}`);
  });
}

function upwardEntries(table: Record<string, string>): string[] {
  const order = Object.keys(table);
  return order.flatMap((folder, row) =>
    (table[folder].match(/\S+/g) ?? [])
      .filter((other) => !order.slice(0, row).includes(other))
      .map((other) => `${folder} -> ${other}`),
  );
}

/** Gives the files of one cycle, or nothing if there is none. */
function findCycle(sources: Sources): string | undefined {
  const finished = new Set<string>();
  const visit = (path: string, trail: string[]): string | undefined => {
    if (trail.includes(path)) return [...trail.slice(trail.indexOf(path)), path].join(" -> ");
    if (finished.has(path)) return undefined;
    for (const target of importsOf(sources, path)) {
      if (path === COMMAND_TABLE && dirname(target) === "cli/commands") continue;
      const cycle = visit(target, [...trail, path]);
      if (cycle) return cycle;
    }
    finished.add(path);
    return undefined;
  };
  return Object.keys(sources).reduce<string | undefined>((cycle, path) => cycle ?? visit(path, []), undefined);
}

const PRINTS_OR_EXITS = /\bprocess\.(exit|exitCode|abort|stdout|stderr)\b|\bconsole\.\w+\(|\bwrite(File)?Sync\([12],/;

const printersOutsideCli = (sources: Sources): string[] =>
  Object.keys(sources).filter((path) => folderOf(path) !== "cli" && PRINTS_OR_EXITS.test(sources[path]));

test("the table has a row for each folder, and points one way", () => {
  assert.deepEqual(Object.keys(MAY_IMPORT).sort(), [...new Set(Object.keys(SOURCES).map(folderOf))].sort());
  assert.deepEqual(upwardEntries(MAY_IMPORT), []);
  assert.deepEqual(upwardEntries({ ...MAY_IMPORT, graph: "fs loader" }), ["graph -> loader"]);
});

test("each folder imports only what the table allows", () => {
  assert.deepEqual(forbiddenImports(SOURCES), []);
  for (const line of [
    'import { a } from "../cli/a.ts";',
    'import type {\n  A,\n} from "../cli/a.ts";',
    'export * from "../cli/a.ts";',
    'import "../cli/a.ts";',
    'await import(\n  "../cli/a.ts"\n);',
    "await import(`../cli/${name}.ts`);",
  ]) {
    assert.deepEqual(forbiddenImports({ "engine/b.ts": line, "cli/a.ts": "" }), ["engine/b.ts -> cli/a.ts"], line);
  }
});

test("no files import each other in a cycle", () => {
  assert.equal(findCycle(SOURCES), undefined);
  for (const line of ['import type { Graph } from "./graph.ts";', 'await import("./graph.ts");']) {
    const broken = { ...SOURCES, "graph/label.ts": SOURCES["graph/label.ts"] + line };
    assert.match(findCycle(broken) ?? "", /graph\/label\.ts -> graph\/graph\.ts/);
  }
  const computed = { "tools/a.ts": "import(`./all/${name}.ts`)", "tools/all/b.ts": 'import "../a.ts";' };
  assert.equal(findCycle(computed), "tools/a.ts -> tools/all/b.ts -> tools/a.ts");
});

test("only the command line prints or exits", () => {
  assert.deepEqual(printersOutsideCli(SOURCES), []);
  for (const line of [
    "process.exit(1)",
    "process.exitCode = 1",
    "process.stdout",
    "console.log()",
    "writeSync(2, a)",
  ]) {
    assert.deepEqual(printersOutsideCli({ "engine/a.ts": line, "cli/a.ts": line }), ["engine/a.ts"], line);
  }
});
