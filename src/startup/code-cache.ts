// Loads the main bundle with V8's compiled code from an earlier run, which Node 20 does not keep by itself.
import { fstatSync, openSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";
import { withChecksum, withoutChecksum } from "../fs/checksum.ts";
import { withDescriptor, writeFileAtomically } from "../fs/read-write.ts";
import { unlessSystemError } from "../support/failure.ts";
import { userCacheDir } from "../support/user-cache.ts";

/** After a run this long, nobody notices the time that saving takes, and more functions have been compiled. */
const LONG_RUN_MS = 2000;

/** Under `sudo` the home may be another user's, whose code must not run as ours. */
function readOwnFile(path: string): Buffer | undefined {
  const isOwn = (fd: number): boolean => fstatSync(fd).uid === process.geteuid?.();
  return withDescriptor(openSync(path, "r"), (fd) => (isOwn(fd) ? readFileSync(fd) : undefined));
}

function run(script: Script, path: string): unknown {
  const module = { exports: {} };
  script.runInThisContext()(module, require, dirname(path));
  return module.exports;
}

/** Each purpose keeps the functions that it has used. With none, no cache is read or written. */
export function loadBundle(path: string, use: { purpose: string; saves: boolean } | undefined): unknown {
  const text = readFileSync(path);
  const source = text.toString("latin1");
  if (use === undefined) return run(new Script(source, { filename: path }), path);
  const file = join(userCacheDir(process.env), "code-v1", `${use.purpose}-${crc32(path)}`);
  // V8 checks its own version and flags, but of the source only its length, and nothing of the code.
  const label = String(crc32(text));
  const stored = unlessSystemError(() => readOwnFile(file));
  const cachedData = stored && withoutChecksum(stored, label);
  const script = new Script(source, { filename: path, cachedData });
  const startedMs = Date.now();
  process.on("exit", (status) => {
    const usable = cachedData && !script.cachedDataRejected;
    if (!use.saves || status !== 0 || (usable && Date.now() - startedMs < LONG_RUN_MS)) return;
    unlessSystemError(() => writeFileAtomically(file, withChecksum([script.createCachedData()], label), 0o600));
  });
  return run(script, path);
}
