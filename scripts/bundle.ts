// Writes the command and its Python files into dist. The bundle is CommonJS because Node's ES module loader starts slower.
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { BOOTSTRAP_DIR, HELPERS_DIR, INSTALL_ROOT, MAIN_BUNDLE, PLZ_SCRIPT } from "../src/support/installation.ts";
import { writeBuiltinAsts } from "./builtin-asts.ts";
import { identifyTools, stampIdentity } from "./identity.ts";

/** The names are one string, because esbuild turns a defined array into a module that every other one must call. */
function moduleNames(dir: string): string {
  const files = readdirSync(join(INSTALL_ROOT, dir)).sort();
  return JSON.stringify(files.map((file) => basename(file, ".ts")).join(" "));
}

/** ASCII needs no decoding. esbuild escapes strings, but leaves regular expressions as they are. */
function escapeToAscii(path: string): void {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  writeFileSync(path, readFileSync(path, "utf8").replace(/[\x80-\uffff]/g, escaped));
}

function copyPython(dir: string, destination: string): void {
  rmSync(destination, { recursive: true, force: true });
  cpSync(join(INSTALL_ROOT, dir), destination, { recursive: true, filter: (path) => basename(path) !== "__pycache__" });
}

/** The bundle asks for Node's own modules many times, and `require` is slow to find them. */
const ENTRY_BANNER = `#!/usr/bin/env node
"use strict";{const load=require;require=(name)=>process.getBuiltinModule(name)??load(name)}`;

const options: BuildOptions = {
  absWorkingDir: INSTALL_ROOT,
  bundle: true,
  packages: "external",
  platform: "node",
  format: "cjs",
  target: "node20.19",
  // Every start reads the bundle. Names are kept for the stack trace of a bug.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 120,
  supported: { "dynamic-import": false },
  define: {
    "import.meta.dirname": "__dirname",
    BUNDLED_COMMANDS: moduleNames("src/cli/commands"),
    BUNDLED_TOOLS: moduleNames("src/tools/programs"),
  },
  logLevel: "warning",
};
await Promise.all([
  build({
    ...options,
    entryPoints: ["src/cli/entry.ts"],
    outfile: PLZ_SCRIPT,
    minify: true,
    banner: { js: ENTRY_BANNER },
  }),
  build({
    ...options,
    entryPoints: ["src/cli/main.ts"],
    outfile: MAIN_BUNDLE,
    // What `loadBundle` calls. Wrapping the text there would copy it.
    banner: { js: "(function (module, require, __dirname) {" },
    footer: { js: "})" },
  }),
]);
escapeToAscii(MAIN_BUNDLE);
chmodSync(PLZ_SCRIPT, 0o755);

copyPython("src/bootstrap", BOOTSTRAP_DIR);
copyPython("src/python/helpers", HELPERS_DIR);
writeBuiltinAsts();
stampIdentity(await identifyTools(options));
