// Records travel through every kind of shared cache, so a branch's first run starts from main's.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PYTHON } from "../harness/pythons.ts";
import { casd, checkout, httpConfig, nginx, remoteConfig, warningsIn } from "../remote/rig.ts";
import { configFor, edit, explained, hasMonitoring, impacted, shop } from "./rig.ts";

for (const [name, start, config] of [
  ["an HTTP cache", nginx, httpConfig],
  ["a Remote Execution server's cache", casd, remoteConfig],
]) {
  test(`through ${name}`, async (t) => {
    const server = hasMonitoring(t) && (await start(t));
    if (!server) return;
    const [main, branch, other] = [1, 2, 3].map(() => checkout(t, "", shop(configFor() + config(server))));
    await impacted(main, 0);
    edit(branch, "shop/stock.py", "3", "1 + 2");
    const first = await impacted(branch, 0);
    assert.deepEqual([first.ran, first.spared], [{ count: "`count` in `shop/stock.py` changed" }, ["total"]]);
    edit(other, "shop/prices.py", "return 1", "return 2");
    assert.deepEqual((await impacted(other, 0)).spared, ["count", "total"], "the branch has not displaced main's");
    assert.equal((await other.plz("query", "whatran", "count")).stdout, "//shop:count\n");
    assert.deepEqual(Object.keys((await explained(other, 0)).ran).sort(), ["count", "total"]);
  });
}

test("a test that ran on a remote executor has a record too", async (t) => {
  const server = await casd(t, { executes: true });
  if (!server) return;
  const [main, branch] = [1, 2].map(() => checkout(t, "", shop(configFor({ path: PYTHON }) + remoteConfig(server))));
  assert.deepEqual(warningsIn(await impacted(main, 0)), []);
  edit(branch, "shop/stock.py", "def", "# A comment.\ndef");
  assert.deepEqual((await impacted(branch, 0)).spared, ["count", "total"]);
  edit(branch, "shop/stock.py", "3", "4");
  assert.deepEqual((await impacted(branch, 7)).failed, ["count"]);
});
