import assert from "node:assert/strict";
import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { filesBelow } from "../../src/fs/read-write.ts";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { LAYOUTS } from "../format/layouts.ts";
import { succeeded } from "../harness/process.ts";
import { SHOP } from "../trim/sample.ts";
import { bothTools, OPT_IN } from "./stock-please.ts";

const DIFFERENCES = readFileSync(join(INSTALL_ROOT, "docs/from-please.md"), "utf8");

/** Each of stock Please's commands under each of its names, with the flags that its help adds. */
async function* helpPages(stock, path = []) {
  const { stdout, stderr } = await stock.plz(...path, "--help");
  const page = stdout + stderr;
  const own = path.length === 0 ? page : page.slice(page.indexOf("Help Options:")).replace(/.*--version.*/, "");
  const flags = [...own.matchAll(/^ {2,10}(?:-(\w), )?--(\w+)(=)?(?:\[(\w+))?/gm)].filter(
    ([, , long]) => !/^(help|completion_script)$/.test(long) && (long !== "version" || path.length > 0),
  );
  yield {
    path,
    flags: flags.map(([, short, long, takesValue, choice]) => ({ short, long, value: takesValue && (choice ?? "1") })),
  };
  for (const [, name, alias] of (page.split("Available commands:")[1] ?? "").matchAll(
    /^ {2}(\w+) .*?(?:\(aliases: (\w+)\))?$/gm,
  )) {
    for (const each of alias ? [name, alias] : [name]) yield* helpPages(stock, [...path, each]);
  }
}

test("every command and flag in stock Please's help is taken, or is refused as the manual says", OPT_IN, async (t) => {
  const { ours, stock } = bothTools(t, {});
  let count = 0;
  for await (const { path, flags } of helpPages(stock)) {
    const command = path.length > 0 ? path : ["build"];
    const help = succeeded(await ours.plz(...path, "--help")).stdout;
    if (path.length === 2) assert.match(help, new RegExp(`plz ${path[0]} \\w+`), `plz ${path.join(" ")}`);
    for (const { short, long, value } of flags) {
      const shown = `plz ${command.join(" ")} --${long}`;
      const { status, stderr } = await ours.plz(...command, value ? `--${long}=${value}` : `--${long}`, "--help");
      const isListed = new RegExp(`^ +(-\\w, )?--${long}\\b`, "m").exec(help);
      if (status !== 0) assert.match(stderr, /is not supported: .+\nhint: /, shown);
      if (!isListed)
        assert.ok(new RegExp(`--${long}\\b`).test(DIFFERENCES), `${shown} is in neither the help nor the manual`);
      else if (short) assert.equal(isListed[1], `-${short}, `, shown);
      count++;
    }
  }
  assert.ok(count > 150, `only ${count} flags were found`);
});

test("both formatters give the same text", OPT_IN, async (t) => {
  const { stock } = bothTools(t, Object.fromEntries(LAYOUTS.map(([, before], index) => [`p${index}/BUILD`, before])));
  succeeded(await stock.plz("fmt", "--write"));
  for (const [index, [name, , after]] of LAYOUTS.entries()) assert.equal(stock.read(`p${index}/BUILD`), after, name);
});

test("gc, export, generate, op and run agree with stock Please", OPT_IN, async (t) => {
  const script = (name, text) => `text_file(name = "${name}", binary = True, content = "#!/bin/sh\\n${text}\\n")\n`;
  const { ours, stock } = bothTools(t, {
    ...SHOP,
    "tools/BUILD": script("says", "echo said $@") + script("fails", "echo failing; exit 3"),
    "api/BUILD":
      'genrule(name = "stubs", outs = ["stubs.txt"], cmd = "echo made > $OUT", labels = ["codegen"], binary = True)\n',
  });
  const agree = (command, observe = ({ status, stdout }, _repo) => [status, stdout]) =>
    t.test(command, async () => {
      const [mine, theirs] = await Promise.all(
        [ours, stock].map(async (repo) => observe(await repo.plz(...command.split(" ")), repo)),
      );
      assert.deepEqual(mine, theirs);
    });
  const filesIn = (dir) => (result, repo) => [succeeded(result).status, [...filesBelow(repo.path(dir)).keys()].sort()];

  for (const flags of ["--dry_run", "-n --targets_only", "-n --srcs_only", "-n --conservative", "-n //app/..."])
    await agree(`gc ${flags}`);
  await agree("export -o ../trimmed //app:till", filesIn("../trimmed"));
  await agree("export --notrim -o ../whole //app:till", filesIn("../whole"));
  await agree("export outputs -o ../outputs //app:till //lib:prices", filesIn("../outputs"));
  await agree("build --out_dir=dist //lib:prices", (_, repo) => repo.read("dist/lib/prices.out"));
  await agree("generate", (_, repo) => realpathSync(repo.path("api/stubs.txt")).slice(repo.root.length));
  await agree("run sequential //tools:says //tools:fails -- word");
  await agree("run sequential --quiet //tools:says //tools:fails", ({ status, stdout }) => [
    status,
    /said/.test(stdout),
  ]);
  await agree("run parallel --num_tasks 1 --output group_immediate //tools:says word");
  await agree("op");
  await agree("fmt --quiet");
  await agree("gc --no_prompt", (_, repo) => [
    repo.exists("lib/old.txt"),
    repo.read("lib/BUILD").match(/name = "\w+"/g),
  ]);
});
