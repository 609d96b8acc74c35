import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { builtinChapters } from "../../src/rule-docs/chapters.ts";
import { ruleReference } from "../../src/rule-docs/markdown.ts";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

const OWN_RULE = `def service(name:str, port:int=80, _private=None):
    """A server.

    Args:
      name (str): Its name.
      port (int): Where it
          listens.
    """
    pass
`;

test("the rule reference is current", () => {
  const page = readFileSync(join(INSTALL_ROOT, "docs", "rules.md"), "utf8");
  assert.ok(page === ruleReference(builtinChapters()), "docs/rules.md is out of date: run `npm run docs`");
});

test("every rule and function is described, and so is each argument of a Python rule", () => {
  const undescribed = builtinChapters().flatMap(({ name: chapter, entries }) =>
    entries.flatMap(({ name, description, args }) => [
      ...(description ? [] : [name]),
      ...args.filter(({ comment }) => chapter === "python" && !comment).map((arg) => `${name}.${arg.name}`),
    ]),
  );
  assert.deepEqual(undescribed, []);
});

test("help describes rules, functions, commands and settings", async (t) => {
  const repo = tempRepo(t, { "build_defs/service.build_defs": OWN_RULE });
  const help = async (...words) => succeeded(await repo.plz("help", ...words)).stdout;
  assert.equal(
    await help("service"),
    "service(name, port=80)\n\nA server.\n\nArguments:\n  name: str (required)\n      Its name.\n  port: int = 80\n      Where it listens.\n",
  );
  assert.match(await help(), /This repository's rules:\n {2}service\n/);
  assert.match(await help("python_library"), /test_only: bool = False \(also testonly\)\n +Whether only tests/);
  assert.match(await help("glob"), /^glob\(include/);
  assert.match(await help("query", "deps"), /Usage: plz query deps/);
  assert.match(await help("moduledir"), /^\[Plugin "python"\] ModuleDir\n\n.+\n\nDefault: third_party.python/s);
  assert.match(await help("build.path"), /^\[Build\] Path\n\n\w.+\n\nType: list\nDefault: \/usr\/local\/bin/s);
  assert.match((await repo.plz("help", "python_libary")).stderr, /did you mean `plz help python_library`/);

  const { functions } = JSON.parse(succeeded(await repo.plz("query", "rules", "build_defs/service.build_defs")).stdout);
  assert.deepEqual(functions.service.args[0], { comment: "Its name.", name: "name", required: true, types: ["str"] });
  repo.remove(".plzconfig");
  assert.match(await help("genrule"), /^genrule\(name/);
});
