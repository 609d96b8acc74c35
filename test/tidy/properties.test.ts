import assert from "node:assert/strict";
import { test } from "node:test";
import { withoutCycles } from "../../src/tidy/cycles.ts";
import { RuleText } from "../../src/tidy/rule-text.ts";
import { scanPython } from "../../src/tidy/scan-python.ts";
import { seeded } from "../harness/random.ts";

function reachable(links, from) {
  const reached = new Set(links.get(from)?.keys());
  for (const node of reached) for (const next of links.get(node)?.keys() ?? []) reached.add(next);
  return reached;
}

test("breaking cycles leaves none, and loses nothing for a target outside them", () => {
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed);
    const nodes = Array.from({ length: 2 + random.below(10) }, (_, i) => i);
    const links = new Map(
      nodes.map((from) => [
        from,
        new Map(nodes.filter((to) => to !== from && random.chance(0.2)).map((to) => [to, 1 + random.below(3)])),
      ]),
    );
    const kept = withoutCycles(links);
    for (const node of nodes) {
      const [wanted, got] = [reachable(links, node), reachable(kept, node)];
      assert.ok(!got.has(node), `seed ${seed}`);
      if (!wanted.has(node)) assert.deepEqual([...got].sort(), [...wanted].sort(), `seed ${seed}`);
    }
  }
});

test("editing a list keeps the call valid and its comments, however it is laid out", () => {
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed);
    const comments = [];
    const gap = () =>
      random.pick([() => "", () => " ", () => "\n    ", () => `\n # c${comments.push(0)} ["x"],\n  `])();
    const joined = (parts) =>
      `${gap()}${parts.join(`,${gap()}`)}${parts.length > 0 ? random.pick(["", ","]) : ""}${gap()}`;
    const present = ["#a", "b]", "c", "d"].filter(() => random.chance(0.6));
    const list = `${random.pick(["", "glob(['*']) + "])}[${joined(present.map((name) => `'${name}'`))}]`;
    const hasList = random.chance(0.8);
    const source = `rule(${joined(['name = "n"', ...(hasList ? [`srcs = ${list}`] : []), ...(random.chance(0.5) ? ["deps = X"] : [])])})`;
    const removed = hasList ? present.filter(() => random.chance(0.4)) : [];
    const added = ['q"uote', "e"].filter(() => random.chance(0.6));
    const text = new RuleText(source);
    text.editList("srcs", added, removed);
    const expected = [...(hasList ? present : []).filter((name) => !removed.includes(name)), ...added];
    assert.deepEqual(new RuleText(text.text).removable("srcs").sort(), expected.sort(), `seed ${seed}\n${source}`);
    assert.deepEqual(text.text.match(/# c\d+/g), source.match(/# c\d+/g), `seed ${seed}\n${source}`);
  }
});

test("scanning never throws, whatever is cut out of a file", () => {
  const text =
    "import a.b as c, d\nfrom ..e import (f,\n g)\ntry:\n  from . import *\nexcept ImportError:\n  x = f'{y!r}' + 'é.z'\n";
  assert.equal(scanPython({ path: "x.py", text }).imports.length, 4);
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed);
    const start = random.below(text.length);
    const cut = text.slice(0, start) + text.slice(start + random.below(12));
    for (const { span } of scanPython({ path: "x.py", text: cut }).imports) assert.ok(span.end <= cut.length + 1);
  }
});
