import assert from "node:assert/strict";
import { test } from "node:test";
import { builtinScope, call, Dict, HostValue, LIMITS, native, parse, Thread } from "../../src/lang/index.ts";
import { formatFailure, formatPlace } from "../../src/support/failure-text.ts";
import { decodeSource } from "../../src/support/text.ts";
import { evaluate, failureOf } from "./evaluate.ts";

class Settings extends HostValue {
  typeName = "config";
  values = new Map([["OS", "linux"]]);
  get = (key) => this.values.get(key);
  keys = () => this.values.keys();
  set = (key, value) => void this.values.set(key, value);
}

function shared(text, names = []) {
  const scope = evaluate(text, { path: "defs.build_defs", names });
  scope.freeze();
  return scope.entries();
}

test("an error inside macros shows each call that led to it", () => {
  const names = shared("def inner(x):\n    return x + 1\n\ndef outer(name):\n    inner(name)\n");
  assert.equal(
    formatFailure(failureOf(() => evaluate('\nouter(name = "a")\n', { names }))),
    `defs.build_defs:2:12: error: \`+\` does not work on a str and an int
    return x + 1
           ^^^^^
defs.build_defs:5:5: note: in this call to \`inner\`
    inner(name)
    ^^^^^
BUILD:2:1: note: in this call to \`outer\`
outer(name = "a")
^^^^^
hint: convert with \`str()\`
`,
  );
});

test("endless recursion is reported in a few lines", () => {
  const failure = failureOf(() => evaluate("def a():\n    b()\ndef b():\n    a()\na()\n"));
  assert.equal(failure.details.notes.length, 2);
});

test("an origin finds the user's call, argument and literal through a macro", () => {
  const origins = [];
  const rule = native("rule(*, name:str, deps:list=[])", (_args, thread) => void origins.push(thread.callStack()));
  const names = shared('def macro(name, deps):\n    rule(name = name, deps = deps + [":own"])\n', [["rule", rule]]);
  evaluate('macro(\n  name = ":a",\n  deps = ["é"] + [":a"],\n)\n', { names });
  const [origin] = origins;
  const places = [origin.span(), origin.argument("deps"), origin.literal(":a", "deps"), origin.literal(":own")];
  assert.deepEqual(places.map(formatPlace), ["BUILD:1:1", "BUILD:3:3", "BUILD:3:19", "defs.build_defs:2:38"]);
  assert.equal(formatPlace(origin.literal("computed", "deps")), "BUILD:3:3");
  assert.match(failureOf(() => evaluate('rule("a")', { names })).message, /keyword arguments only/);
});

test("shared values are frozen at every depth, and otherwise ordinary", () => {
  const names = shared('TABLE = {"k": [2, 1]}\nITEMS = TABLE["k"]\n');
  evaluate(
    `assert_eq([sorted(ITEMS), ITEMS[1:], "%d%d" % ITEMS, isinstance(ITEMS, list)], [[1, 2], [1], "21", True])
own = {} | TABLE
own["k"] = ITEMS + []
`,
    { names },
  );
  for (const change of ['TABLE["n"] = 1', 'inner = TABLE["k"]\ninner[0] = 1', 'TABLE.setdefault("n")']) {
    assert.match(failureOf(() => evaluate(change, { names })).message, /is shared between files/);
  }
});

test("CONFIG is the caller's, in bodies and in defaults", () => {
  const setting = native("setting(os:str=CONFIG.OS)", ([os]) => os);
  const names = shared("def f(os=CONFIG.OS):\n    return [os, CONFIG.OS, setting()]\n", [["setting", setting]]);
  const text = `assert_eq(f(), ["linux"] * 3)
CONFIG["OS"] = "darwin"
CONFIG.setdefault("NEW", 1)
assert_eq([f(), CONFIG.keys(), "NEW" in CONFIG], [["darwin"] * 3, ["NEW", "OS"], True])
x = CONFIG.NWE
`;
  const failure = failureOf(() => evaluate(text, { names, context: { config: new Settings() } }));
  assert.equal(failure.details.hint, "did you mean `NEW`?");
});

test("a native can add names to the scope that called it", () => {
  const load = native("load()", (_args, thread) => thread.caller.include(evaluate("LOADED = 1")));
  const scope = evaluate("def f(a):\n    load()\n    b = 2\n    return [a, b, LOADED]\nx = f(0)\n", {
    names: [["load", load]],
  });
  assert.deepEqual([scope.lookup("x"), scope.lookup("LOADED")], [[0, 2, 1], undefined]);
});

test("the host's own exceptions pass through, and its hooks are heard", () => {
  const signal = { suspended: true };
  const suspend = native("suspend()", () => {
    throw signal;
  });
  const heard = [];
  const options = {
    names: [["suspend", suspend]],
    context: {
      config: new Dict(),
      unknownName: (name) => (name === "given" ? 1 : undefined),
      warn: (w) => heard.push(w.message),
    },
  };
  const text = 'assert_eq("%s %s" % given, "1 %s")\nx = map(lambda i: [suspend() for j in [i]], [1])\n';
  assert.throws(
    () => evaluate(text, options),
    (thrown) => thrown === signal,
  );
  assert.deepEqual(heard, ["no value is left for `%s`"]);
});

test("the host can call a function and read its docstring", () => {
  const f = evaluate('def f(a, b:list=[1]):\n    """Does it."""\n    return [a] + b\n').lookup("f");
  assert.deepEqual(call(f, new Thread({ config: null }), [0], { b: [2] }), [0, 2]);
  assert.deepEqual([f.doc, f.signature.parameters[1].defaultText], ["Does it.", "[1]"]);
});

test("every built-in has a readable signature and a description", () => {
  for (const [name, builtin] of builtinScope().entries())
    assert.ok(builtin.signature.name === name && builtin.doc, name);
});

test("a byte-order mark, CRLF and UTF-16 give the same tree", () => {
  const text = 'def f():\n    x = """é\n😀"""\n\n    return x\n';
  const saved = `\uFEFF${text.replaceAll("\n", "\r\n")}`;
  for (const bytes of [Buffer.from(saved), Buffer.from(saved, "utf16le")]) {
    assert.deepEqual(parse(decodeSource("BUILD", bytes)), parse({ path: "BUILD", text }));
  }
});

test("long files are read whole, and oversized or overnested ones are refused", () => {
  assert.equal(evaluate(`x = [${'"item", '.repeat(20_000)}]`).lookup("x").length, 20_000);
  const refusal = (text) => failureOf(() => evaluate(text)).message;
  assert.match(refusal("#".repeat(LIMITS.fileSize + 1)), /too many characters/);
  assert.match(refusal(`x = ${"[".repeat(100_000)}`), /nested too deeply/);
  assert.match(refusal(`x = ${"-".repeat(20_000)}1`), /nested too deeply/);
  assert.match(refusal(`x = 1${" + 1".repeat(20_000)}`), /nested too deeply/);
  assert.match(refusal(`def f():\n    return ${"[".repeat(400)}f()${"]".repeat(400)}\nf()`), /nested too deeply/);
});
