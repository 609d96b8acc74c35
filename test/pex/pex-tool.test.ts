// What the real pex tool builds and accepts, beside `plz pex`.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { translateArguments, WITHOUT_EFFECT } from "../../src/cli/pex/argparse.ts";
import { PEX_FLAGS } from "../../src/cli/pex/flags.ts";
import { parseArguments } from "../../src/support/arguments.ts";
import { Failure, outcomeOf } from "../../src/support/failure.ts";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { until } from "../engine/rig.ts";
import { start, succeeded } from "../harness/process.ts";
import { pythonTool } from "../harness/python-tools.ts";
import { tempRepo } from "../harness/repo.ts";
import { workplace } from "./command-rig.ts";

const flagsIn = (help) =>
  [...help.matchAll(/^ {2}(-\S.*?)(?: {2}|$)/gm)].map(([, line]) => line.match(/(?<=^|, )--?[\w-]+/g));

test("every flag in the pex tool's help is taken, or is in the table of differences", async (t) => {
  const options = flagsIn(succeeded(await tempRepo(t).exec([pythonTool("pex"), "--help"])).stdout);
  const differences = readFileSync(join(INSTALL_ROOT, "docs/from-pex.md"), "utf8");
  const ignored = Object.values(WITHOUT_EFFECT).flat();
  assert.ok(options.length > 120);
  const faults = options.flatMap((spellings) => {
    const isListed = spellings.some((flag) => differences.includes(`\`${flag}\``) || /scie-/.test(flag));
    return spellings.flatMap((flag) => {
      const outcome = outcomeOf(() =>
        parseArguments({ ...PEX_FLAGS, help: { type: "switch" } }, translateArguments([flag, "1"])),
      );
      const isRefused = outcome instanceof Failure && /does not support/.test(outcome.message);
      if (outcome instanceof Failure && !isRefused) return `${flag}: ${outcome.message}`;
      return (isRefused || ignored.includes(flag.slice(2))) && !isListed ? `${flag} is not in the table` : [];
    });
  });
  assert.deepEqual(faults, []);
});

const FULL = {
  "full-1.0.data/scripts/plain": "#!python\nprint('plain')\n",
  "full-1.0.data/data/share/full/note": "noted",
  "full-1.0.data/platlib/beside.py": "",
  "full-1.0.dist-info/entry_points.txt": "[console_scripts]\nfull = full.cli:main\n",
  "full/cli.py": "def main(): print('console')",
};
const USES_IT =
  "import beside, native, sys, importlib.metadata as m; print(m.version('full'), open(sys.prefix + '/share/full/note').read())";

test("a pex of the pex tool serves in PEX_PATH, --requirements-pex and --pex-repository, in every layout", async (t) => {
  const here = await workplace(t, { "src/theirs.py": "" });
  here.index.wheel("full", "1.0", { requires: ["native"], files: FULL });
  await here.pex("lonely", "-o", "ours.pex");
  const platforms = ["--platform", "macosx_14_0_arm64-cp-3.12-cp312", "--platform", "current"];
  for (const [index, flags] of [
    platforms,
    ["--layout=packed"],
    ["--layout=loose"],
    ["--no-pre-install-wheels"],
  ].entries()) {
    await t.test(flags.join(" "), async () => {
      const pex = `theirs${index}.pex`;
      succeeded(
        await here.exec([
          pythonTool("pex"),
          "--no-index",
          "-f",
          here.index.dir,
          "full",
          "plugin",
          "-Dsrc",
          ...flags,
          "-o",
          pex,
        ]),
      );
      const output = async (file, env, ...args) =>
        succeeded(await here.exec([here.path(file), ...args], { env })).stdout;
      assert.equal(
        await output("ours.pex", { PEX_PATH: pex }, "-c", `import theirs, lonely; ${USES_IT}`),
        "1.0 noted\n",
      );
      assert.deepEqual(await here.holds("--requirements-pex", pex, "lonely"), [
        "full-1.0",
        "lonely-1.0",
        "native-1.0",
        "plugin-1.0",
      ]);
      assert.deepEqual(await here.holds("--pex-repository", pex, "full"), ["full-1.0", "native-1.0"]);
      assert.equal(await output("out.pex", {}, "-c", USES_IT), "1.0 noted\n");
      for (const [file, env] of [
        ["out.pex", {}],
        ["ours.pex", { PEX_PATH: pex }],
      ]) {
        assert.equal(await output(file, { ...env, PEX_SCRIPT: "plain" }), "plain\n");
        assert.equal(await output(file, { ...env, PEX_SCRIPT: "full" }), "console\n");
      }
    });
  }
});

test("the tools graph and repository answer as the pex tool's do", async (t) => {
  const here = await workplace(t, { "src/app.py": "def main(): print('mine')" });
  const flags = ["--no-index", "-f", here.index.dir, "web-kit", "-Dsrc", "-m", "app:main", "--include-tools"];
  await here.pex(...flags, "-o", "ours.pex");
  succeeded(await here.exec([pythonTool("pex"), ...flags, "-o", "theirs.pex"]));
  const tools = (pex, ...args) => here.exec([here.path(pex), ...args], { env: { PEX_TOOLS: "1" } });
  const agree = async (args, essence) => {
    const [mine, theirs] = await Promise.all(
      ["ours.pex", "theirs.pex"].map(async (pex) => essence(succeeded(await tools(pex, ...args)).stdout).sort()),
    );
    assert.ok(theirs.length >= 3);
    assert.deepEqual(mine, theirs, args.join(" "));
  };
  await agree(["graph"], (text) =>
    text
      .toLowerCase()
      .replaceAll("_", "-")
      .match(/^"\S+" -> "\S+"/gm),
  );
  await agree(["repository", "info"], (text) => text.match(/^\S+ \S+/gm));
  await agree(["repository", "info", "-v"], (text) =>
    text
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line))
      .map((each) => `${Object.keys(each)} ${each.version} ${each.requires_dists.length}`),
  );
  for (const tool of [
    "",
    "info",
    "interpreter",
    "graph",
    "repository",
    "repository info",
    "repository extract",
    "venv",
  ]) {
    const [mine, theirs] = await Promise.all(
      ["ours.pex", "theirs.pex"].map(async (pex) =>
        flagsIn((await tools(pex, ...tool.split(" ").filter(Boolean), "-h")).stdout).flat(),
      ),
    );
    assert.deepEqual(
      theirs.filter((flag) => !mine.includes(flag)),
      tool === "interpreter" ? ["-a", "--all"] : [],
      tool,
    );
  }

  const args = ["repository", "extract", "--sources", "-f", "wheels", "--serve", "--pid-file", "pid"];
  const server = start([here.path("ours.pex"), ...args], { cwd: here.root, env: { ...here.env, PEX_TOOLS: "1" } });
  await until(() => here.exists("pid") && here.read("pid").endsWith("\n"), "the server to listen");
  const [pid, port] = here.read("pid").trim().split(":");
  t.after(() => process.kill(Number(pid)) && server.done);
  assert.equal(readdirSync(here.path("wheels")).length, 4);
  assert.equal(
    (await here.pex("--no-index", "-f", `http://127.0.0.1:${port}/`, "ours", "-c", "ours")).stdout,
    "mine\n",
  );
  assert.match((await tools("ours.pex", "repository", "extract")).stderr, /add `--dest-dir DIR` or `--serve`/);
  const drawing = await here.exec([here.path("ours.pex"), "graph", "--render"], { env: { PEX_TOOLS: "1" } });
  assert.match(drawing.stdout + drawing.stderr, /<svg|install Graphviz/);
});
