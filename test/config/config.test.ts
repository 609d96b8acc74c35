import assert from "node:assert/strict";
import { test } from "node:test";
import { loadConfig } from "../../src/config/load.ts";
import { Failure } from "../../src/support/failure.ts";
import { formatFailure, formatPlace } from "../../src/support/failure-text.ts";
import { seeded } from "../harness/random.ts";

function load(files, options = {}) {
  const read = (path) => {
    const content = files[path.replace("/repo/", "")];
    return content === undefined ? undefined : Buffer.from(content);
  };
  return loadConfig({ root: "/repo", read, platform: { os: "linux", arch: "arm64" }, ...options });
}

const configOf = (text, options = {}) => load({ ".plzconfig": text }, options).config;

function errorOf(text, options = {}) {
  try {
    configOf(text, options);
  } catch (error) {
    return formatFailure(error);
  }
  assert.fail("the config was accepted");
}

test("values lose comments, outer blanks and quotes", () => {
  const cases = {
    "a b  ; note": "a b",
    '" a;b " # note': " a;b ",
    'x"y z"w': "xy zw",
    '"a\\tb\\n\\\\\\""': 'a\tb\n\\"',
    "'a'": "'a'",
    "one \\\n two": "one  two",
    'say \\"hi\\"': 'say "hi"',
    "": "",
  };
  for (const [written, value] of Object.entries(cases)) {
    assert.equal(configOf(`[bUILD]\nnonce = ${written}\n`).text("Build.Nonce"), value, written);
  }
});

test("each type is read", () => {
  const config = configOf("[Build]\nTimeout=1m30s\nExitOnError\n[Cache]\nDirClean=off\nDirCacheLowWaterMark=2 MiB\n");
  assert.equal(config.milliseconds("Build.Timeout"), 90_000);
  assert.equal(config.milliseconds("Test.Timeout"), 600_000);
  assert.equal(config.boolean("Build.ExitOnError"), true);
  assert.equal(config.boolean("Cache.DirClean"), false);
  assert.equal(config.bytes("Cache.DirCacheLowWaterMark"), 2 << 20);
});

test("a later file wins, for core and plugin keys alike, and each value knows its origin", () => {
  const order = [
    "/etc/please/plzconfig",
    "/home/u/.config/please/plzconfig",
    ".plzconfig",
    ".plzconfig.ci",
    ".plzconfig_linux_arm64",
    ".plzconfig_linux_arm64.ci",
    ".plzconfig.local",
  ];
  for (const [index, last] of order.entries()) {
    const text = (path) => `[Build]\nNonce = ${path}\n[Plugin "python"]\nModuleDir = ${path}\n`;
    const files = Object.fromEntries(order.slice(0, index + 1).map((path) => [path, text(path)]));
    const { config } = load(files, { env: { HOME: "/home/u" }, profiles: ["ci"] });
    assert.equal(config.text("Build.Nonce"), last);
    const [moduleDir] = config.entries("Plugin", "python");
    assert.deepEqual(moduleDir.values, [last]);
    assert.equal(formatPlace(moduleDir.origin), `${last}:4:1`);
  }
});

test("lists grow across files, a bare key clears them, and an override replaces them", () => {
  const files = { ".plzconfig": "[Build]\nPath = /a,b\n", ".plzconfig.local": "[build]\npath = /c\n" };
  assert.deepEqual(load(files).config.list("Build.Path"), ["/a,b", "/c"]);
  assert.deepEqual(load(files, { overrides: ["build.path:/x,/y"] }).config.list("Build.Path"), ["/x", "/y"]);
  const cleared = load({ ...files, ".plzconfig.local": "[Build]\nPath\n" });
  assert.deepEqual(cleared.config.list("Build.Path"), ["/usr/local/bin", "/usr/bin", "/bin"]);
});

test("a plugin's override is one value, colons and commas included", () => {
  const config = configOf("", { overrides: ["plugin.python.defaultinterpreter://a:b,c"] });
  assert.deepEqual(config.entries("Plugin", "python")[0].values, ["//a:b,c"]);
  assert.deepEqual(config.subsections("Plugin"), ["python"]);
});

test("unknown names warn in a file and fail in an override", () => {
  const { warnings } = load({ ".plzconfig": "[Biuld]\nx = 1\n[Build]\nTimeuot = 3\n[Please]\nSelfUpdate = no\n" });
  assert.deepEqual(
    warnings.map(({ details }) => [formatPlace(details.span), details.hint]),
    [
      [".plzconfig:1:1", "did you mean `Build`?"],
      [".plzconfig:4:1", "did you mean `Timeout`?"],
    ],
  );
  assert.match(errorOf("", { overrides: ["build.timeuot:3"] }), /^-o:1:7: error: .*no key `timeuot`/);
  assert.match(errorOf("", { overrides: ["timeout=3"] }), /SECTION\.KEY:VALUE/);
});

test("errors give the place, the cause and the next step", () => {
  assert.equal(
    errorOf("[Build]\nTimeout = soon ; why not\n"),
    `.plzconfig:2:11: error: \`Timeout\` cannot be \`soon\`
Timeout = soon ; why not
          ^^^^
hint: give it seconds, or a duration such as \`500ms\` or \`10m\`
`,
  );
  assert.match(errorOf("Path = /bin\n"), /:1:1: error: `Path` is outside any section/);
  assert.match(errorOf('[Build]\nNonce = "open\n'), /:2:9: error: this quote is never closed/);
  assert.match(errorOf("[Build]\nNonce: 3\n"), /:2:6: error: expected `=`/);
  assert.match(errorOf("[Plugin python]\n"), /:1:1: error: this section header is malformed/);
  assert.match(errorOf(Buffer.from("[Build]\nNonce = caf\xe9\n", "latin1")), /:2:12: error: .*not UTF-8/);
  assert.match(errorOf("#".repeat(2 << 20)), /limit of 1 MiB/);
});

test("a byte-order mark, CRLF, UTF-16 and no-break spaces read like a clean file", () => {
  const text = "[Build]\r\nNonce\u00a0=\u00a0café \\\r\nau lait\u00a0\r\n";
  const wide = Buffer.from(`\uFEFF${text}`, "utf16le");
  for (const bytes of [text, `\uFEFF${text}`, wide, Buffer.from(wide).swap16(), wide.subarray(2)]) {
    assert.equal(configOf(bytes).text("Build.Nonce"), "café au lait");
  }
});

test("any text is read or refused at a place, and any quoted value comes back", () => {
  const random = seeded(1);
  const pieces = ["[", "]", "Build", "Plugin", "Timeout", "Path", '"', "\\", "=", " ", "\n", ";", "#", "1", "é", "\t"];
  let refused = 0;
  for (let round = 0; round < 3000; round++) {
    const text = Array.from({ length: random.below(14) }, () => random.pick(pieces)).join("");
    assert.equal(configOf(`[Build]\nNonce = ${JSON.stringify(text)}`).text("Build.Nonce"), text);
    try {
      configOf(`[Build]\n${text}`);
    } catch (error) {
      assert.ok(error instanceof Failure && error.details.span, JSON.stringify(text));
      refused++;
    }
  }
  assert.ok(refused > 300 && refused < 2900);
});
