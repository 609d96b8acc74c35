import assert from "node:assert/strict";
import { test } from "node:test";
import { DebugClient } from "@vscode/debugadapter-testsupport";
import { succeeded } from "../harness/process.ts";
import { allPythons } from "../harness/pythons.ts";
import { downloadingRepo } from "./rig.ts";

const FILES = {
  "shop/BUILD": `python_library(name = "prices", srcs = ["prices.py"])
python_binary(name = "till", main = "till.py", deps = [":prices"])
python_binary(name = "newest", main = "till.py", deps = [":prices"], interpreter = "${allPythons().at(-1).path}")
python_test(name = "unit", srcs = ["prices_test.py"], deps = [":prices"], interpreter = "${allPythons()[0].path}")
python_test(name = "py", srcs = ["prices_test.py"], deps = [":prices"], test_runner = "pytest")
build_rule(name = "own", outs = ["own"], cmd = 'echo built > "$OUT"', debug_data = ["till.py"], debug_tools = ["cat"],
           debug_cmd = f"$DEBUG_TOOL $OUT; echo $DEBUG_DATA $WHO {CONFIG.DEBUG_PORT}")`,
  "shop/prices.py": "def total(items):\n    subtotal = sum(map(int, items))\n    return subtotal\n",
  "shop/till.py": "import sys\nfrom shop.prices import total\nprint('total', total(sys.argv[1:]))\n",
  "shop/prices_test.py": `import unittest
from shop.prices import total
class Prices(unittest.TestCase):
    def test_total(self):
        self.assertEqual(total([1, 2]), 3)
    def test_wrong(self):
        self.fail()
`,
};

/** Attaches as an editor does, and gives each place where it stopped with the value of `expression` there. */
async function attachAndStop(t, repo, args, stops) {
  const plz = repo.start(["debug", "--port=0", ...args]);
  t.after(() => plz.child.kill());
  const [, port] = await plz.printed(/Waiting for a debugger to attach to 127\.0\.0\.1:(\d+)\n/);
  const client = new DebugClient("", "", "debugpy");
  const event = (name) => new Promise((resolve) => client.once(name, resolve));
  await client.start(Number(port));
  await client.initializeRequest();
  const [initialized, attached] = [event("initialized"), client.attachRequest({ name: "Attach" })];
  await initialized;
  for (const { file, line } of stops) {
    await client.setBreakpointsRequest({ source: { path: repo.path(file) }, breakpoints: [{ line }] });
  }
  const terminated = event("terminated");
  let stopped = event("stopped");
  await Promise.all([client.configurationDoneRequest(), attached]);
  for (const { file, line, expression, value } of stops) {
    const { threadId } = (await Promise.race([stopped, plz.done.then(({ stderr }) => assert.fail(stderr))])).body;
    const [frame] = (await client.stackTraceRequest({ threadId })).body.stackFrames;
    const { result } = (await client.evaluateRequest({ expression, frameId: frame.id })).body;
    assert.deepEqual([frame.source.path, frame.line, result], [repo.path(file), line, value]);
    stopped = event("stopped");
    await client.continueRequest({ threadId });
  }
  await Promise.race([terminated, plz.done]);
  await client.stop();
  return plz.done;
}

test("plz debug", async (t) => {
  const repo = downloadingRepo(t, FILES, { name: "my répo" });
  const pdb = (input, ...args) => repo.start(["debug", ...args], { input }).done;
  const at = (place) => `> ${repo.root}/shop/${place}`;

  await t.test("pdb starts at the first line, and takes a breakpoint by its repository path", async () => {
    for (const [first, ...args] of [
      ["till.py(1)", "//shop:newest", "1", "2"],
      ["prices_test.py(1)", "//shop:unit", "total"],
    ]) {
      const { stdout } = succeeded(await pdb("b shop/prices.py:3\nc\np subtotal * 11\nc\n", ...args));
      assert.ok(stdout.startsWith(at(first)) && stdout.includes(at("prices.py(3)total()")), stdout);
      assert.match(stdout, /\(Pdb\) 33\n/);
    }
  });

  await t.test("pdb stops where an uncaught exception was raised, and `q` ends the run", async () => {
    const { status, stdout, stderr } = await pdb("c\np items\nc\n", "//shop:till", "x");
    assert.ok(stdout.includes(at("prices.py(2)total()")) && stdout.includes("['x']"), stdout);
    assert.match(stderr, /^Traceback .*\n {2}File ".*shop\/till\.py", line 3/);
    assert.equal(status, 1);
    assert.equal((await pdb("q\n", "//shop:unit")).stdout.match(/\(Pdb\)/g).length, 1);
  });

  await t.test("a debug adapter's client stops in a binary", async (t) => {
    const stop = { file: "shop/prices.py", line: 3, expression: "subtotal", value: "9" };
    assert.equal(succeeded(await attachAndStop(t, repo, ["//shop:till", "4", "5"], [stop])).stdout, "total 9\n");
  });

  await t.test("it stops in a file that pytest has rewritten, and a failure waits for nobody", async (t) => {
    const stops = [
      { file: "shop/prices_test.py", line: 5, expression: "self._testMethodName", value: "'test_total'" },
      { file: "shop/prices.py", line: 2, expression: "items", value: "[1, 2]" },
    ];
    const { stdout } = await attachAndStop(t, repo, ["//shop:py"], stops);
    assert.match(stdout, /1 failed, 1 passed/);
    assert.doesNotMatch(stdout, /Pdb/);
  });

  await t.test("any rule can have a debug command, and one without is refused", async () => {
    const { stdout } = succeeded(await repo.plz("debug", "-p", "4000", "-e", "WHO=me", "//shop:own", "a b"));
    assert.equal(stdout, "built\nshop/till.py me 4000 a b\n");
    assert.match((await repo.plz("debug", "//shop:prices")).stderr, /`\/\/shop:prices` cannot be debugged/);
  });
});
