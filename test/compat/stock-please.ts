// Two copies of one repository: one for plz, and one for the stock Please that `PLEASE_BIN` names.
import { execFileSync } from "node:child_process";
import { basename, dirname, join } from "node:path";
import { INSTALL_ROOT, PLZ_SCRIPT } from "../../src/support/installation.ts";
import { PYTHON } from "../harness/pythons.ts";
import { tempDir, tempRepo, writeFiles } from "../harness/repo.ts";

const PLEASE_BIN = process.env.PLEASE_BIN;

/** Please is not a package that CI could install, so these tests are opt-in everywhere. */
export const OPT_IN = { skip: PLEASE_BIN ? false : "opt-in: set PLEASE_BIN to a stock Please binary" };

/** Please gets its plugin and its archiver from this checkout, and never updates itself, so it reaches no host. */
function offlineSettings(t) {
  const dir = tempDir(t);
  const plz = `#!/bin/sh\nexec '${process.execPath}' '${PLZ_SCRIPT}'`;
  writeFiles(dir, { plzpex: `${plz} "$@"\n`, arcat: `${plz} tool arcat "$@"\n` });
  const members = [".plzconfig", "build_defs", "third_party/python"].map((path) => join(basename(INSTALL_ROOT), path));
  execFileSync("tar", ["-czf", join(dir, "python.tar.gz"), "-C", dirname(INSTALL_ROOT), ...members]);
  return `[Please]
SelfUpdate = false
DownloadLocation = file://${dir}
PluginRepo = file://${dir}/{plugin}.tar.gz
[Build]
ArcatTool = ${dir}/arcat
Path = ${dir}:${dirname(PYTHON)}:/usr/bin:/bin
`;
}

export function bothTools(t, files) {
  const all = { ...files, ".plzconfig": offlineSettings(t) + (files[".plzconfig"] ?? "") };
  const ours = tempRepo(t, all);
  const repo = tempRepo(t, all);
  const stock = { ...repo, plz: (...args) => repo.exec([PLEASE_BIN, "--noupdate", "-p", ...args]) };
  return { ours, stock };
}
