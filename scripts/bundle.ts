// Writes the command and its Python files into dist. The bundle is CommonJS because Node's ES module loader starts slower.
import { chmodSync, cpSync, readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { BOOTSTRAP_DIR, HELPERS_DIR, INSTALL_ROOT, MAIN_BUNDLE, PLZ_SCRIPT } from "../src/support/installation.ts";
import { stampIdentity } from "./identity.ts";
import { writeShippedTrees } from "./trees.ts";

function moduleNames(dir: string): string {
  const files = readdirSync(join(INSTALL_ROOT, dir)).sort();
  return JSON.stringify(files.map((file) => basename(file, ".ts")));
}

function copyPython(dir: string, destination: string): void {
  rmSync(destination, { recursive: true, force: true });
  cpSync(join(INSTALL_ROOT, dir), destination, { recursive: true, filter: (path) => basename(path) !== "__pycache__" });
}

const options: BuildOptions = {
  absWorkingDir: INSTALL_ROOT,
  bundle: true,
  packages: "external",
  platform: "node",
  format: "cjs",
  target: "node20.19",
  supported: { "dynamic-import": false },
  define: {
    "import.meta.dirname": "__dirname",
    BUNDLED_COMMANDS: moduleNames("src/cli/commands"),
    BUNDLED_TOOLS: moduleNames("src/tools/programs"),
  },
  logLevel: "warning",
};
await Promise.all([
  build({ ...options, entryPoints: ["src/cli/entry.ts"], outfile: PLZ_SCRIPT, banner: { js: "#!/usr/bin/env node" } }),
  build({ ...options, entryPoints: ["src/cli/main.ts"], outfile: MAIN_BUNDLE }),
]);
chmodSync(PLZ_SCRIPT, 0o755);

copyPython("src/bootstrap", BOOTSTRAP_DIR);
copyPython("src/python/helpers", HELPERS_DIR);
writeShippedTrees();
stampIdentity();
