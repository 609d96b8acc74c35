import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { partOfSession, readTrace } from "../../src/testing/impact/trace.ts";
import { allPythons } from "../harness/pythons.ts";
import { seeded } from "../harness/random.ts";

const traceOf = (...entries) => ["format 1", ...entries, ""].join("\0");
const SOURCES = new Set(["a/x.py", "a/b/x.py", "a/b/ax.py", "é 1\n.py"]);
const usedBy = (...entries) => Object.fromEntries(readTrace(traceOf(...entries), SOURCES).usage);

test("a trace's paths may be relative, or name folders, and may hold any character", () => {
  assert.deepEqual(Object.keys(usedBy("read ../x.py")), ["a/x.py", "a/b/x.py"]);
  assert.deepEqual(Object.keys(usedBy("read /a/c/../b/")), ["a/b/x.py", "a/b/ax.py"]);
  assert.deepEqual(Object.keys(usedBy("read ..")), [...SOURCES]);
  assert.deepEqual(usedBy("load /é 1\n.py", "exec /é 1\n.py", "call 7 /é 1\n.py", "read /x.py"), {
    "é 1\n.py": { isRead: false, lines: [7] },
  });
});

test("a trace that is cut off, or of another format, is incomplete", () => {
  for (const text of ["", traceOf("load /a/x.py").slice(0, -1), "format 2\0"])
    assert.equal(readTrace(text, SOURCES).incomplete, "its trace was lost");
});

test("a member's part of a session ends with its last turn, and is the whole if the session never ended", () => {
  const entries = ["1", "turn 0", "2", "turn 1", "3", "turn 0", "4", "turn 2", "5", "ending", "6"];
  const part = (member, all = entries) =>
    partOfSession(traceOf(...all), member)
      .match(/(?<=\0)\d/g)
      .join("");
  assert.deepEqual(
    [0, 1, 2, 3].map((member) => part(member)),
    ["12346", "1236", "123456", "123456"],
  );
  assert.equal(part(1, entries.slice(0, -2)), "12345");
});

/** Nested functions and classes, as lines. `owner` is the function whose own body has the line. */
function generateModule(random, scope = "", owner = undefined, depth = 0) {
  return Array.from({ length: 1 + random.below(3) }, (_, index) => {
    const kind = depth > 2 ? "statement" : random.pick(["statement", "def", "async def", "class"]);
    const margin = "    ".repeat(depth);
    if (kind === "statement") return { text: `${margin}x = [lambda: 100 for _ in "ab"]`, owner };
    const [name, isClass] = [`n${index}`, kind === "class"];
    const inner = generateModule(random, `${scope}${name}.`, isClass ? owner : scope + name, depth + 1);
    const decorators = random.chance(0.3) ? [`${margin}@wrap(100)`] : [];
    const heading = [...decorators, `${margin}${kind} ${name}(${isClass ? "base" : "a"}=100):`];
    return [...heading.map((text) => ({ text, owner })), ...inner];
  }).flat();
}

const OUTLINE_ALL = `import json, runpy, sys
outline = runpy.run_path(sys.argv[1])["outline"]
print(json.dumps([outline(text.encode()) for text in json.load(sys.stdin)]))`;

const digestsOf = ({ shape, functions }) => ({
  "": shape,
  ...Object.fromEntries(Object.entries(functions).map(([name, [, , body]]) => [name, body])),
});

for (const { version, path } of allPythons()) {
  test(`on Python ${version}, layout changes no digest, and an edit changes only that of the code around it`, () => {
    const trials = Array.from({ length: 100 }, (_, seed) => {
      const random = seeded(seed);
      const lines = generateModule(random);
      const chosen = random.pick(lines);
      const texts = [
        lines.map(({ text }) => text),
        lines.map(({ text }) => random.pick(["", "\n", "# é\n"]) + text.replace("100", random.pick(["(100)", "0x64"]))),
        lines.map((line) => (line === chosen ? line.text.replace("100", "101") : line.text)),
      ];
      return { owner: chosen.owner ?? "", texts: texts.map((each) => each.join("\n")) };
    });
    const script = join(INSTALL_ROOT, "src/bootstrap/testing/impact/outline.py");
    const input = JSON.stringify([...trials.flatMap(({ texts }) => texts), "def broken(:"]);
    const outlines = JSON.parse(execFileSync(path, ["-IBc", OUTLINE_ALL, script], { input, encoding: "utf8" }));
    assert.equal(outlines.pop(), null);
    for (const { owner, texts } of trials) {
      const [original, reformatted, edited] = outlines.splice(0, 3).map(digestsOf);
      assert.deepEqual(reformatted, original, texts[1]);
      const changed = Object.keys(original).filter((name) => edited[name] !== original[name]);
      assert.deepEqual(changed, [owner], texts[2]);
    }
  });
}
