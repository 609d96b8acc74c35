import assert from "node:assert/strict";
import { test } from "node:test";
import { formatBuildFile } from "../../src/format/format.ts";
import { succeeded } from "../harness/process.ts";
import { seeded } from "../harness/random.ts";
import { tempRepo } from "../harness/repo.ts";

/** A BUILD file that loads, with blanks, line breaks and numbered comments wherever they may stand. */
function scruffyBuildFile(seed) {
  const { below, chance, pick } = seeded(seed);
  let [comments, names] = [0, 0];
  const comment = () => `#${pick(["", " ", " '(", ' é"'])} note${comments++}.`;
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  const listed = (items) => [
    ...items.flatMap((item, i) => (i > 0 ? [",", ...item] : item)),
    ...(items.length > 0 && chance(0.4) ? [","] : []),
  ];
  const literal = () =>
    pick(['"b"', "'a'", "'''c'''", "r'\\d'", "f'{WORD}'", `'"q"'`, '"it\\\'s"', "'#x'", '"""l\n m"""']);
  const text = (depth) =>
    pick(
      [
        () => [literal()],
        () => [literal()],
        () => ["(", literal(), literal(), ")"],
        () => [...text(depth + 1), "+", ...text(depth + 1)],
        () => [
          "(",
          "'%s'",
          "%",
          "WORD",
          "if",
          "not",
          "-",
          "1",
          "-",
          "2",
          "is",
          "not",
          "None",
          "else",
          ...text(depth + 1),
          ")",
        ],
        () => ['"-"', ".", "join", "(", ...list(depth + 1), ")", "[", "-", "2", ":", "]"],
        () => [
          "{",
          ...listed([
            ['"k"', ":", ...text(depth + 1)],
            ['"j"', ":", "'v'"],
          ]),
          "}",
          "[",
          "'k'",
          "]",
        ],
        () => [
          "'{b}{a}'",
          ".",
          "format",
          "(",
          ...listed([
            ["b", "=", literal()],
            ["a", "=", literal()],
          ]),
          ")",
        ],
      ].slice(0, depth > 2 ? 1 : undefined),
    )();
  const list = (depth) =>
    pick(
      [
        () => ["[", ...listed(some(3, () => text(depth + 1))), "]"],
        () => [
          "[",
          "x",
          "+",
          "y",
          "for",
          "x",
          ",",
          "y",
          "in",
          "[",
          "(",
          "'a'",
          ",",
          "'b'",
          ")",
          "]",
          "if",
          "x",
          "not",
          "in",
          ...list(depth + 1),
          "]",
        ],
        () => [...list(depth + 1), "+", "map", "(", "lambda", "x", ":", "x", ",", ...list(depth + 1), ")"],
      ].slice(0, depth > 2 ? 1 : undefined),
    )();
  const spelt = (tokens) => {
    let depth = 0;
    const gapBefore = (token, i) => {
      if (depth > 0 && chance(0.15))
        return `${chance(0.4) ? ` ${comment()}` : ""}\n${chance(0.2) ? `${comment()}\n` : ""}${" ".repeat(below(9))}`;
      return i > 0 && (chance(0.5) || (/[\w"']$/.test(tokens[i - 1]) && /^[\w"']/.test(token))) ? " " : "";
    };
    return tokens.reduce((line, token, i) => {
      const gap = gapBefore(token, i);
      depth += Number("([{".includes(token)) - Number(")]}".includes(token));
      return line + gap + token;
    }, "");
  };
  const line = (indent, tokens) =>
    `${"\n".repeat(below(3))}${chance(0.2) ? `${" ".repeat(below(9))}${comment()}\n` : ""}${indent}${spelt(tokens)}${chance(0.2) ? ` ${comment()}` : ""}\n`;
  const rule = () => {
    const name = `t${names++}`;
    const args = [
      ["name", "=", `'${name}'`],
      ["labels", "=", ...list(0)],
      ["cmd", "=", ...text(0)],
      ["outs", "=", "[", `"${name}z"`, ",", `"${name}a"`, "]"],
      ["srcs", "=", "[", "'z'", ",", "'a'", "]"],
    ];
    return [
      "genrule",
      "(",
      ...listed(
        args
          .map((arg) => [below(99), arg])
          .sort(([a], [b]) => a - b)
          .map(([, arg]) => arg),
      ),
      ")",
    ];
  };
  const statement = (indent) => {
    const inner = indent + " ".repeat(1 + below(5));
    const block = () => statement(inner) + some(1, () => statement(inner)).join("");
    const name = `f${names++}`;
    return pick(
      [
        () => line(indent, rule()),
        () => line(indent, ["WORD", "=", "'w'", "+", ...text(1)]),
        () => line(indent, ["if", ...list(2), ":"]) + block() + line(indent, ["else", ":"]) + block(),
        () => line(indent, ["for", "i", "in", "[", "1", "]", ":"]) + block(),
        () =>
          line(indent, [
            "def",
            name,
            "(",
            ...listed([
              ["a", ":", "str", "&b", "=", literal()],
              ["c", "=", "[", "1", ",", "2", "]"],
            ]),
            ")",
            ":",
          ]) +
          block() +
          line(indent, [name, "(", ")"]),
      ].slice(0, indent.length > 5 ? 1 : undefined),
    )();
  };
  return `WORD='w'\n${line("", rule())}${some(3, () => statement("")).join("")}`;
}

const SEEDS = Array.from({ length: 300 }, (_, seed) => seed);

test("formatting keeps every comment, and a second run changes nothing", () => {
  const notes = (text) => (text.match(/#[^#\n]* note\d+\.$/gm) ?? []).sort();
  for (const seed of SEEDS) {
    const text = scruffyBuildFile(seed);
    const formatted = formatBuildFile({ path: `seed ${seed}`, text });
    assert.deepEqual(notes(formatted), notes(text), `seed ${seed}`);
    assert.equal(formatBuildFile({ path: `seed ${seed}`, text: formatted }), formatted, `seed ${seed}`);
  }
});

test("plz fmt leaves every target as it was", async (t) => {
  const repo = tempRepo(t, Object.fromEntries(SEEDS.map((seed) => [`seed${seed}/BUILD`, scruffyBuildFile(seed)])));
  const targets = async () => JSON.parse(succeeded(await repo.plz("query", "print", "--json", "//...")).stdout);
  const before = await targets();
  assert.ok(Object.keys(before).length > SEEDS.length);
  assert.equal(succeeded(await repo.plz("fmt", "--write")).stderr.match(/^Formatted /gm).length, SEEDS.length);
  assert.deepEqual(await targets(), before);
});
