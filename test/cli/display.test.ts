import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { heartbeat } from "../../src/cli/display/displays.ts";
import { Progress } from "../../src/cli/display/progress.ts";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { shellQuote } from "../../src/support/shell-words.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

const LIMIT = { timeout: 120_000 };
const ESCAPE = "\x1b";
const LONG_NAME = "a_test_whose_name_is_too_long_for_a_narrow_window";

/** The test with the long name runs until `release` is called. */
function gatedRepo(t) {
  const repo = tempRepo(t);
  const gate = join(repo.base, "gate");
  repo.write(
    "p/BUILD",
    `genrule(name = "text", outs = ["text.txt"], cmd = "echo hi > $OUT")
gentest(name = "quick", test_cmd = "true", no_test_output = True, data = [":text"])
gentest(name = "${LONG_NAME}", test_cmd = "until test -e ${gate}; do sleep 0.05; done", no_test_output = True)
`,
  );
  return { repo, release: () => repo.write("../gate", "") };
}

/** Runs plz in a tmux window. `until` gives the screen once it matches. */
function inTerminal(t, repo, { columns, env = {} }, ...args) {
  const socket = `plzpex-${process.pid}-${columns}`;
  const options = { cwd: repo.root, env: { ...repo.env, ...env }, encoding: "utf8" };
  const tmux = (...words) => execFileSync("tmux", ["-L", socket, "-f", "/dev/null", ...words], options);
  const command = [process.execPath, PLZ_SCRIPT, ...args].map(shellQuote).join(" ");
  tmux("new-session", "-d", "-x", String(columns), "-y", "20", `${command}; echo "status $?"; read -r _`);
  t.after(() => execFileSync("tmux", ["-L", socket, "kill-server"], { env: repo.env }));
  const until = async (pattern) => {
    for (; ; await sleep(50, undefined, { signal: t.signal })) {
      const screen = tmux("capture-pane", "-p", "-J").replace(/ +$/gm, "").trimEnd();
      if (pattern.test(screen)) return screen;
    }
  };
  return { until, hasColour: () => tmux("capture-pane", "-p", "-e").includes(ESCAPE) };
}

test("a terminal shows what runs and how much is left, and keeps only the summary", LIMIT, async (t) => {
  if (!needs(t, which("tmux"), "tmux")) return;
  const { repo, release } = gatedRepo(t);
  const { until, hasColour } = inTerminal(t, repo, { columns: 110 }, "test", "//p:all");
  const [heading, ...running] = (await until(/1 tested\n.*\.\.\.$/)).split("\n");
  assert.match(heading, /^\[={16} {4}\] 4\/5 .* 3 ran, 1 tested$/);
  assert.match(running.join("\n"), new RegExp(`^ *[\\d.]+ s  //p:${LONG_NAME}  Testing\\.\\.\\.$`));
  release();
  assert.match(await until(/status \d/), /^(PASS .*\n){2}2 test targets: .*\nstatus 0$/);
  assert.ok(hasColour());
});

test("a narrow terminal keeps the end of each label, and NO_COLOR leaves it plain", LIMIT, async (t) => {
  if (!needs(t, which("tmux"), "tmux")) return;
  const { repo, release } = gatedRepo(t);
  const { until, hasColour } = inTerminal(t, repo, { columns: 36, env: { NO_COLOR: "1" } }, "test", "//p:all");
  const lines = (await until(/^4\/5 .*\n.*window$/)).split("\n");
  assert.match(lines[1], /s {2}\.\.\.\w+_a_narrow_window$/);
  for (const line of lines) assert.ok(line.length < 36, line);
  release();
  await until(/status 0/);
  assert.ok(!hasColour());
});

test("a pipe gets only the summary, and CI a plain line for each action", async (t) => {
  const { repo, release } = gatedRepo(t);
  release();
  const inCi = succeeded(await repo.start(["test", "//p:quick"], { env: { CI: "true" } }).done).stderr;
  assert.deepEqual(inCi.match(/^\[.*(?= in )/gm), [
    "[1/3] //p:text ran",
    "[2/3] //p:quick ran",
    "[3/3] //p:quick tested",
  ]);
  const piped = succeeded(await repo.plz("test", "--rerun", "//p:quick")).stderr;
  assert.match(piped, /^PASS .*\n1 test target: .*\n$/);
  assert.ok(!(inCi + piped).includes(ESCAPE));
});

test("a trace has a slice for each build and test, and those of one lane do not overlap", async (t) => {
  const { repo, release } = gatedRepo(t);
  release();
  succeeded(await repo.plz("test", "//p:all", "--trace_file", "new folder/trace.json"));
  const slices = JSON.parse(repo.read("new folder/trace.json")).traceEvents.filter(({ args }) => args?.outcome);
  assert.deepEqual(slices.map(({ cat, name }) => `${cat} ${name}`).sort(), [
    `build //p:${LONG_NAME}`,
    "build //p:quick",
    "build //p:text",
    `test //p:${LONG_NAME}`,
    "test //p:quick",
  ]);
  const laneEnds = new Map();
  for (const { tid, ts, dur } of slices) {
    assert.ok(ts >= (laneEnds.get(tid) ?? 0));
    laneEnds.set(tid, ts + dur);
  }
  const refused = await repo.plz("build", "//p:text", "--trace_file", "p/BUILD/trace.json");
  assert.equal(refused.status, 1);
  assert.match(refused.stderr, /cannot write the trace to `p\/BUILD\/trace.json`/);
});

test("a log is told what a slow action is doing", (t) => {
  t.mock.timers.enable({ apis: ["setInterval"] });
  const [progress, lines] = [new Progress(), []];
  progress.running.set({}, { name: "//app", status: "compiling\nthe preamble", startedMs: performance.now() });
  const display = heartbeat({ err: (line) => lines.push(line) }, progress);
  t.mock.timers.tick(15_000);
  display.close();
  assert.match(lines.join(""), /^Still running: \/\/app \(compiling the preamble, [^)]+\)\n$/);
});
