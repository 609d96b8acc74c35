// Where a checkout's server listens, and what a client must have in common with it.
import { lstatSync, mkdirSync, readFileSync, readlinkSync } from "node:fs";
import { unlessSystemError } from "../support/failure.ts";
import { INSTALL_ROOT, installedIdentity } from "../support/installation.ts";

/** 64-bit FNV-1a. `node:crypto` takes longer to load than a command with nothing to do takes to run. */
function shortDigest(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (let at = 0; at < text.length; at++)
    hash = BigInt.asUintN(64, (hash ^ BigInt(text.charCodeAt(at))) * 0x100000001b3n);
  return hash.toString(16);
}

/**
 * It lies in a folder that only this user can enter, or else there is none. The folder is the same for every shell of
 * the user, and outside plz-out, because a socket's path must be short.
 */
export function socketPath(root: string): string | undefined {
  const user = process.geteuid?.();
  const dir = `/tmp/plzpex-server-${user}`;
  return unlessSystemError(() => {
    if (!lstatSync(dir, { throwIfNoEntry: false })) mkdirSync(dir, { mode: 0o700, recursive: true });
    const stat = lstatSync(dir);
    return stat.isDirectory() && stat.uid === user && (stat.mode & 0o077) === 0
      ? `${dir}/${shortDigest(root)}`
      : undefined;
  });
}

export const ownIdentity = (): string =>
  `${installedIdentity().digest} ${INSTALL_ROOT} ${process.execPath} ${process.version}`;

const NAMESPACES = ["net", "mnt", "pid", "user", "ipc", "uts"];
const PRIVILEGES = /^(Uid|Gid|Groups|CapEff|CapBnd|NoNewPrivs|Seccomp\w*|Cpus_allowed_list|TracerPid):.*/gm;
/** Node or the system's loader reads these as a process starts. */
const START_UP_VARIABLE = /^(NODE_|LD_|DYLD_|OPENSSL_CONF$)/;
/** In `/proc/self/stat`, counted from the state. */
const NICENESS_AT = 16;

/** What actions inherit from the process that starts them, and that a running process cannot change for itself. */
export function confinement(): string {
  const variables = Object.keys(process.env).filter((name) => START_UP_VARIABLE.test(name));
  const ofProcess = unlessSystemError(() => {
    const read = (name: string): string => readFileSync(`/proc/self/${name}`, "utf8");
    const stat = read("stat");
    return [
      NAMESPACES.map((name) => readlinkSync(`/proc/self/ns/${name}`)),
      read("status").match(PRIVILEGES),
      read("limits"),
      stat.slice(stat.lastIndexOf(")") + 2).split(" ")[NICENESS_AT],
    ];
  });
  return JSON.stringify([ofProcess, process.getegid?.(), variables.sort().map((name) => [name, process.env[name]])]);
}
