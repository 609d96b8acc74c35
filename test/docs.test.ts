import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { test } from "node:test";
import { speedChart } from "../scripts/speed-chart.ts";
import { SCHEMA } from "../src/config/schema.ts";
import { INSTALL_ROOT } from "../src/support/installation.ts";

const list = (dir) => readdirSync(join(INSTALL_ROOT, dir));
const read = (path) => readFileSync(join(INSTALL_ROOT, path), "utf8");
const prose = (path) => read(path).replace(/^```.*?^```/gms, "");
const PAGES = [
  "README.md",
  ...list("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

function anchorsOf(page) {
  const headings = [...prose(page).matchAll(/^#+ (.+)/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

test("every link between pages leads somewhere, and the README links to every page", () => {
  const broken = PAGES.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file === "" ? page : join(dirname(page), file);
      const found = existsSync(join(INSTALL_ROOT, target)) && (anchor === "" || anchorsOf(target).includes(anchor));
      return found ? [] : [`${page}: ${link}`];
    }),
  );
  assert.deepEqual(broken, []);
  const unlisted = PAGES.slice(1).filter((page) => !read("README.md").includes(`(${page})`));
  assert.deepEqual(unlisted, []);
});

test("every command and setting is in the manual", () => {
  const commands = list("src/cli/commands").map((file) => basename(file, ".ts"));
  const missing = commands.filter((name) => !read("docs/commands.md").includes(`\`${name}\``));
  const settings = ["configuration", "remote", "plugins"].map((page) => read(`docs/${page}.md`)).join("");
  for (const [section, keys] of Object.entries(SCHEMA)) {
    missing.push(...Object.keys(keys).filter((key) => !new RegExp(`\`(${section}\\.)?${key}\\b`).test(settings)));
  }
  assert.deepEqual(missing, []);
});

test("the README's chart shows the figures of the performance page", () => {
  assert.ok(read("docs/images/speed.svg") === speedChart(), "the chart is out of date: run `npm run pictures`");
});
