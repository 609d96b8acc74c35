// What tests fetch from a package index is kept between test files and runs, so that each thing is fetched once.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../src/fs/digest.ts";
import { userCacheDir } from "../../src/support/user-cache.ts";
import { PYTHON } from "./pythons.ts";

const SHARED = join(userCacheDir(process.env), "development-v1");

const ONCE = `
import fcntl, json, os, shutil, subprocess, sys
directory, commands = sys.argv[1], json.loads(sys.argv[2])
with open(directory + ".lock", "w") as lock:
    fcntl.flock(lock, fcntl.LOCK_EX)
    if not os.path.exists(directory + ".done"):
        shutil.rmtree(directory, ignore_errors=True)
        os.mkdir(directory)
        for command in commands:
            subprocess.run(command, cwd=directory, stdout=sys.stderr, check=True)
        open(directory + ".done", "w").close()
`;

/** A directory that `commands` have filled, running in it. Parallel callers wait for the first. Never write to it. */
export function madeOnce(name: string, commands: string[][]): string {
  const directory = join(SHARED, `${name}-${sha256(JSON.stringify(commands)).slice(0, 12)}`);
  if (!existsSync(`${directory}.done`) || !existsSync(directory)) {
    mkdirSync(SHARED, { recursive: true });
    execFileSync(PYTHON, ["-c", ONCE, directory, JSON.stringify(commands)], { stdio: "pipe" });
  }
  return directory;
}

/** A directory of wheels for the requirements and their dependencies, for use with `--no-index --find-links`. */
export function wheelhouse(requirements: string[], { python = PYTHON } = {}): string {
  return madeOnce("wheels", [[python, "-m", "pip", "wheel", "--quiet", ...requirements]]);
}

/** Lets a temporary repository use the downloads of earlier ones. For tests that are not about downloading. */
export function shareDownloads<R extends { env: NodeJS.ProcessEnv }>(repo: R): R {
  const shared = join(SHARED, "downloads");
  mkdirSync(shared, { recursive: true });
  mkdirSync(userCacheDir(repo.env), { recursive: true });
  symlinkSync(shared, join(userCacheDir(repo.env), "downloads-v1"));
  return repo;
}
