// This installation's built-in tools, as inputs. A worker then needs only Node, and runs the very code that we would.
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { FileSet } from "../action/entry.ts";
import type { Context } from "../engine/context.ts";
import { textEntry } from "../engine/plan/build-action.ts";
import { LAUNCHER_DIR, OWN_NAMES } from "../engine/plan/host-tools.ts";
import { STATE_DIR } from "../engine/state/state.ts";
import { INSTALL_ROOT } from "../support/installation.ts";
import { shellQuote } from "../support/shell-words.ts";

/** The npm packages that tools load on a worker. A test compares this with their imports. */
export const TOOL_PACKAGES = ["pako", "smol-toml", "tar-stream"];

const TOOLKIT_DIR = `${STATE_DIR}/plzpex`;
/** Code for another JavaScript runtime, which some packages depend on. */
const NOT_FOR_NODE = /^bare-/;

function packageDir(name: string, from: string): string {
  const dir = join(from, "node_modules", name);
  return existsSync(dir) || from === dirname(from) ? realpathSync(dir) : packageDir(name, dirname(from));
}

function packageDirs(): Map<string, string> {
  const dirs = new Map(TOOL_PACKAGES.map((name) => [name, packageDir(name, INSTALL_ROOT)]));
  for (const dir of dirs.values()) {
    const { dependencies = {} } = JSON.parse(readFileSync(join(dir, "package.json"), "utf8")) as {
      dependencies?: object;
    };
    for (const name of Object.keys(dependencies)) {
      if (!dirs.has(name) && !NOT_FOR_NODE.test(name)) dirs.set(name, packageDir(name, dir));
    }
  }
  return dirs;
}

/** By paths from the root. `node` is the program that starts it. */
export function toolkit(context: Pick<Context, "digester" | "state">, node: string): FileSet {
  const { digester } = context;
  const packages = [...packageDirs()]
    .flatMap(([name, dir]) => digester.source(dir, `${TOOLKIT_DIR}/node_modules/${name}`) ?? [])
    .filter(({ path }) => /\.(c?js|json)$/.test(path));
  const launcher = `#!/bin/sh\nexec ${shellQuote(node)} "\${0%/*}/../plzpex/dist/bin/plz.cjs" "$@"\n`;
  return new FileSet([
    ...OWN_NAMES.map((name) => textEntry(context, `${LAUNCHER_DIR}/${name}`, launcher, true)),
    ...(digester.source(join(INSTALL_ROOT, "dist"), `${TOOLKIT_DIR}/dist`) ?? []),
    ...packages,
  ]);
}
