// Writes the environment. Type checkers run no import hooks, so what a pex does with one is done here with links.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readFileIfPresent } from "../fs/read-write.ts";
import type { Distribution } from "../pex/distributions.ts";
import { linkPex } from "../pex/link.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { runProgram } from "../python/subprocess.ts";
import { Failure } from "../support/failure.ts";
import { helperScript, installedIdentity } from "../support/installation.ts";
import { userCacheDir } from "../support/user-cache.ts";
import type { VenvContents } from "./contents.ts";

/** This file is written last and lists what was installed, so that a second run can skip it. */
const RECORD = "plzpex-venv-v1.json";
const FINDER = "_plzpex_linked";

/** A pex knows how to install its wheels. */
async function installWheels(
  dir: string,
  python: Interpreter,
  distributions: readonly Distribution[],
  signal: AbortSignal,
): Promise<void> {
  const wheels = distributions.map(({ input }) => input.digest());
  const record = JSON.stringify([installedIdentity().digest, dir, python.executable, python.version, wheels]);
  if (readFileIfPresent(join(dir, RECORD))?.toString() === record) return;
  rmSync(dir, { recursive: true, force: true });
  mkdirSync(dirname(dir), { recursive: true });
  const pex = `${dir}.pex`;
  const cacheDir = userCacheDir(process.env);
  await linkPex(pex, { distributions, python, launch: { interpreters: [python.executable] }, settings: {}, cacheDir });
  const flags = ["--scope=deps", "--collisions-ok", "--non-hermetic-scripts", "--prompt=plz"];
  const env = { PEX_TOOLS: "1", PEX_IGNORE_RCFILES: "1" };
  const { status, stderr } = await runProgram([pex, "venv", ...flags, dir], { env, signal }).finally(() => rmSync(pex));
  if (status !== 0)
    throw new Failure("build", `cannot install the packages in \`${dir}\``, {
      output: stderr,
      hint: "correct the fault above, then run `plz venv` again",
    });
  writeFileSync(join(dir, RECORD), record);
}

/** Such as `third_party/python/six.py`, for a distribution that `//third_party/python` declares. */
function aliasesOf(distributions: readonly Distribution[], sitePackages: string): Map<string, string> {
  const installed = readdirSync(sitePackages);
  const aliases = distributions.flatMap(({ declaredIn, wheel }) => {
    const names = declaredIn ? installed.filter((name) => wheel.topLevel.includes(name.split(".")[0] ?? "")) : [];
    return names.map((name) => [join(...(declaredIn ?? "").split("."), name), join(sitePackages, name)] as const);
  });
  return new Map(aliases);
}

function writeLinks(dir: string, links: ReadonlyMap<string, string>): void {
  rmSync(dir, { recursive: true, force: true });
  // Every folder is made first, so that nothing is ever written through a link.
  for (const folder of new Set([...links.keys()].map((path) => dirname(join(dir, path))))) {
    mkdirSync(folder, { recursive: true });
    // mypy ignores whatever is on the search path without this.
    writeFileSync(join(folder, "py.typed"), "");
  }
  for (const [path, target] of links) if (!existsSync(join(dir, path))) symlinkSync(target, join(dir, path));
}

export async function installVenv(
  dir: string,
  python: Interpreter,
  { distributions, generated }: VenvContents,
  root: string,
  importRoots: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  await installWheels(dir, python, distributions, signal);
  const sitePackages = join(dir, "lib", readdirSync(join(dir, "lib"))[0] ?? "", "site-packages");
  const linked = join(dir, "linked");
  writeLinks(linked, new Map([...aliasesOf(distributions, sitePackages), ...generated]));
  const searched = [root, linked].flatMap((base) => ["", ...importRoots].map((each) => join(base, each)));
  writeFileSync(join(sitePackages, `${FINDER}.py`), readFileSync(helperScript("linked_finder")));
  const hook = `import ${FINDER}; ${FINDER}.install(${JSON.stringify(root)}, ${JSON.stringify(linked)})`;
  writeFileSync(join(sitePackages, "repository.pth"), `${[...searched.filter(existsSync), hook].join("\n")}\n`);
}
