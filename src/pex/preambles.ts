// Gets the preamble for a platform. The npm package has them all, but a checkout or an installation from git has only
// this machine's. Any other is compiled when it is first needed, and kept in the user's cache.
import { cpSync, existsSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { readFileIfPresent, removeTree, temporarySibling, writeFileAtomically } from "../fs/read-write.ts";
import { runProgram } from "../python/subprocess.ts";
import { getOrAdd } from "../support/collections.ts";
import { forOneCommand } from "../support/command-scope.ts";
import { errorCode, Failure, unlessSystemError } from "../support/failure.ts";
import {
  INSTALL_ROOT,
  installedIdentity,
  nativeProgram,
  PLZ_SCRIPT,
  PREAMBLE_PLATFORMS,
  PREAMBLE_SOURCES,
} from "../support/installation.ts";
import { type Environment, HOST_PLATFORM, platformName } from "../support/platform.ts";
import { userCacheDir } from "../support/user-cache.ts";

export interface Compilation {
  /** The user's environment, whose uv or pip fetches the compiler. */
  readonly env: Environment;
  readonly signal: AbortSignal;
  progress(status: string): void;
}

const KINDS = ["preamble", "embedding"] as const;
const HOST = platformName(HOST_PLATFORM);

const cacheFolder = (env: Environment): string =>
  join(userCacheDir(env), "preambles-v1", installedIdentity().preambleSources.slice(0, 32));

/** A repository of the preamble's sources, since the installation's own folder may be read-only. */
function workspaceIn(folder: string): string {
  const workspace = join(folder, "workspace");
  if (existsSync(workspace)) return workspace;
  const partial = temporarySibling(workspace);
  for (const dir of PREAMBLE_SOURCES) cpSync(join(INSTALL_ROOT, dir), join(partial, dir), { recursive: true });
  // The compiler is large, and is kept in this workspace already.
  writeFileAtomically(join(partial, ".plzconfig"), "[Cache]\nDir =\n");
  // Another plz may have got there first.
  unlessSystemError(() => renameSync(partial, workspace));
  removeTree(partial);
  return workspace;
}

async function compile(platform: string, { env, signal, progress }: Compilation): Promise<void> {
  progress(`compiling the preamble for ${platform}, which is done only once`);
  const folder = cacheFolder(env);
  const workspace = workspaceIn(folder);
  const labels = KINDS.map((kind) => `//preamble:${kind}`);
  // Settings that are meant for the user's own repository must not reach this one.
  const own = Object.fromEntries(Object.entries(env).filter(([name]) => !/^PLZ_(?!PACKAGE_CLIENT$)/.test(name)));
  const argv = [process.execPath, PLZ_SCRIPT, "build", "--noserver", "--config=opt", `--arch=${platform}`, ...labels];
  const { status, stdout, stderr } = await runProgram(argv, { env: own, cwd: workspace, signal });
  if (status !== 0) {
    throw new Failure("build", `cannot compile the preamble for ${platform}`, {
      output: stderr,
      hint: "let uv or pip fetch the compiler, `ziglang`, or install plzpex from its tarball, which has every preamble",
    });
  }
  for (const [index, path] of stdout.trim().split("\n").entries())
    writeFileAtomically(join(folder, `${platform}.${KINDS[index]}`), readFileSync(join(workspace, path)));
}

const compiling = forOneCommand(new Map<string, Promise<void>>());

/** This machine's, which every installation has. */
export function hostPreamble(kind: (typeof KINDS)[number] = "preamble"): Buffer {
  const preamble = readFileIfPresent(nativeProgram(HOST, kind));
  if (preamble) return preamble;
  throw new Failure("build", `this installation of plzpex has no preamble for ${HOST}`, {
    hint: "install plzpex again, or run `./pleasew` in its checkout",
  });
}

/** Without `compilation`, the platform must be this machine's. */
export async function preambleFor(platform = HOST, embedding: boolean, compilation?: Compilation): Promise<Buffer> {
  const kind = embedding ? "embedding" : "preamble";
  if (platform === HOST || !compilation) return hostPreamble(kind);
  if (!PREAMBLE_PLATFORMS.includes(platform))
    throw new Failure("build", `a pex cannot be built for ${platform}`, {
      hint: `choose one of ${PREAMBLE_PLATFORMS.join(", ")}`,
    });
  const cached = join(cacheFolder(compilation.env), `${platform}.${kind}`);
  const known = readFileIfPresent(nativeProgram(platform, kind)) ?? readFileIfPresent(cached);
  if (known) return known;
  try {
    await getOrAdd(compiling, platform, () => compile(platform, compilation));
    return readFileSync(cached);
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    throw new Failure("build", `cannot keep the preamble for ${platform} at \`${cached}\` (${errorCode(error)})`, {
      hint: "set `XDG_CACHE_HOME` to a folder that you can write to",
    });
  }
}
