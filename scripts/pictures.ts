// Writes the README's pictures. The session is a real one, in the tutorial's workspace, so it needs uv and git.
import { execFileSync } from "node:child_process";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { writeFileAtomically } from "../src/fs/read-write.ts";
import { withScratch } from "../src/fs/scratch.ts";
import { INSTALL_ROOT, PLZ_SCRIPT } from "../src/support/installation.ts";
import { shellQuote } from "../src/support/shell-words.ts";
import { speedChart } from "./speed-chart.ts";
import { terminalPicture } from "./svg.ts";
import { applyEdit, tutorialSteps } from "./tutorial-steps.ts";

const SESSION = [
  "plz test //...",
  "echo 'OPEN = True' >> apps/till/src/till/__init__.py",
  "plz test //...",
  "plz build //apps/till",
  "plz-out/bin/apps/till/till.pex 250 199",
];

function recordSession(scratch: string): string {
  let cwd = scratch;
  const plz = `plz() { ${shellQuote(process.execPath)} ${shellQuote(PLZ_SCRIPT)} --colour "$@"; }`;
  // With a cache of its own, the first command really runs the tests.
  const env = { ...process.env, XDG_CACHE_HOME: join(scratch, "cache") };
  const type = (command: string): string =>
    execFileSync("bash", ["-c", `${plz}; exec 2>&1; ${command}`], { cwd, env, encoding: "utf8" });
  for (const step of tutorialSteps()) {
    if (step.kind !== "command") applyEdit(cwd, step);
    else if (step.command.startsWith("cd ")) cwd = resolve(cwd, step.command.slice(3));
    else if (step.command === SESSION[0]) break;
    else type(step.command);
  }
  const text = SESSION.map((command) => `\x1b[36m$ ${command}\x1b[0m\n${type(command)}`).join("");
  type("plz server stop");
  return text;
}

const session = await withScratch(tmpdir(), async (scratch) => recordSession(scratch));
writeFileAtomically(join(INSTALL_ROOT, "docs", "images", "session.svg"), terminalPicture(session));
writeFileAtomically(join(INSTALL_ROOT, "docs", "images", "speed.svg"), speedChart());
