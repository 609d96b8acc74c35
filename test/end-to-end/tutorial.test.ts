// Follows docs/tutorial.md with the real uv, git and Podman. `TUTORIAL_BIN` names the folder of another installed plz.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { applyEdit, tutorialSteps } from "../../scripts/tutorial-steps.ts";
import { INSTALL_ROOT, PLZ_SCRIPT } from "../../src/support/installation.ts";
import { shareDownloads } from "../harness/downloads.ts";
import { needs, run, succeeded } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { distroless, hasTools, isRoot, makeBase, startRegistry, tool, VERSION } from "../image/rig.ts";

const TIME = /\d+(?:\.\d+)? m?s\b/g;

/** Times vary, and `...` stands for any text. */
function patternFor(shown) {
  const parts = shown.replace(TIME, "TIME").split(/(?<!\/)\.\.\.\n?/);
  return new RegExp(`^${parts.map((part) => part.replace(/[.*+?^${}()|[\]\\]/g, "\\$&")).join("[^]*")}$`);
}

/** The distroless project's image is on another host, so one like it is served here. */
async function serveBase(t, layout) {
  makeBase(t, layout, [distroless]);
  const name = `${await startRegistry(t)}/python3-debian12:latest`;
  tool("skopeo", "copy", "--dest-tls-verify=false", `oci:${layout}:base`, `docker://${name}`);
  const digest = tool("skopeo", "inspect", "--tls-verify=false", "--format={{.Digest}}", `docker://${name}`).trim();
  return (text) => text?.replaceAll("BASE_IMAGE", name).replaceAll("sha256:DIGEST", digest);
}

function userIn(t) {
  const { base, env } = shareDownloads(withUv(tempRepo(t)));
  writeFiles(base, {
    "bin/plz": `#!/bin/sh\nexec '${process.execPath}' '${PLZ_SCRIPT}' "$@"\n`,
    "home/.gitconfig": "[user]\nname = plz\nemail = plz@example.com\n",
    // Podman keeps its images in this test's folder, and needs neither systemd nor high limits.
    "storage.conf": `[storage]\ndriver = "vfs"\ngraphroot = "${base}/images"\nrunroot = "${base}/run"\n`,
    "containers.conf":
      '[containers]\ndefault_ulimits = ["nofile=1024:1024", "nproc=1024:1024"]\n[engine]\nruntime = "runc"\ncgroup_manager = "cgroupfs"\nevents_logger = "none"\n',
  });
  Object.assign(env, {
    PATH: `${process.env.TUTORIAL_BIN ?? join(base, "bin")}:${env.PATH}`,
    UV_PYTHON_DOWNLOADS: "never",
    CONTAINERS_STORAGE_CONF: join(base, "storage.conf"),
    CONTAINERS_CONF: join(base, "containers.conf"),
  });
  const user = {
    base,
    cwd: join(base, "work"),
    async type(command, variables = {}) {
      if (command.startsWith("cd ")) user.cwd = resolve(user.cwd, command.slice(3));
      const script = `exec 2>&1; ${command.startsWith("cd ") ? ":" : command}`;
      return run(["bash", "-eo", "pipefail", "-c", script], { cwd: user.cwd, env: { ...env, ...variables } });
    },
  };
  mkdirSync(user.cwd);
  return user;
}

test("the tutorial's commands print what it shows", async (t) => {
  if (!isRoot(t) || !hasTools(t, "podman", "runc", "umoci", "skopeo", "docker-registry")) return;
  if (!needs(t, VERSION === "3.11", "Python 3.11 as the system's")) return;
  const user = userIn(t);
  const filled = await serveBase(t, join(user.base, "base"));
  for (const step of tutorialSteps()) {
    if (step.kind !== "command") {
      applyEdit(user.cwd, { ...step, text: filled(step.text) });
      continue;
    }
    const { status, stdout } = await user.type(step.command);
    assert.equal(status !== 0, /^hint:/m.test(step.output ?? ""), `${step.command}\n${stdout}`);
    const printed = stdout.replace(/^Still running: .*\n/gm, "").replace(TIME, "TIME");
    if (step.output !== undefined) assert.match(printed, patternFor(filled(step.output)), `${step.command}\n${stdout}`);
  }

  await t.test("and the commands of the CI files pass on a branch of its repository", async () => {
    const start = succeeded(await user.type("git rev-parse HEAD")).stdout.trim();
    succeeded(await user.type("echo 'OPEN = True' >> apps/till/src/till/__init__.py && git commit -qam Open"));
    const variables = { CI: "true", PLZ_SERVER: "", GITHUB_BASE_REF: "main", CI_MERGE_REQUEST_DIFF_BASE_SHA: start };
    for (const [name, more] of [
      ["github-actions", {}],
      ["gitlab-ci", { XDG_CACHE_HOME: join(user.cwd, ".cache") }],
    ]) {
      const file = readFileSync(join(INSTALL_ROOT, "examples", "ci", `${name}.yml`), "utf8");
      const commands = [...file.matchAll(/^ +(?:run:|-) ((?:plz|echo) .*)/gm)].map(([, command]) => command);
      const { stdout } = succeeded(await user.type(commands.join("\n"), { ...variables, ...more }));
      assert.match(stdout, /^1 test target.*: 1 passed[\s\S]*^2 test targets.*: 2 passed/m, name);
      assert.match(stdout, new RegExp(/coverage: '\/(.*)\/'/.exec(file)?.[1] ?? "^Total", "m"), name);
      for (const [report] of file.matchAll(/plz-out\/log\S*/g)) assert.ok(existsSync(join(user.cwd, report)), report);
    }
  });
});
