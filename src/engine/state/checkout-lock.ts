// One process at a time writes to a checkout's plz-out. Node has no flock, so each system uses what its kernel
// releases when the holder dies: a name in the abstract socket namespace on Linux, an exclusive open elsewhere.
import { closeSync, constants, openSync, statSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../../support/failure.ts";

export const WAITING_MESSAGE = "Waiting for another plz in this repository...\n";

export type Release = () => void;

/** Node versions disagree on padding a shorter name, and would then not exclude each other. */
const SOCKET_NAME_LENGTH = 107;
const O_EXLOCK = 0x20;
const RETRY_MS = 25;

function tryListen(name: string): Promise<Release | undefined> {
  const waiters: Socket[] = [];
  const server = createServer((waiter) => waiters.push(waiter.on("error", () => {}).unref())).unref();
  const release = (): void => {
    server.close();
    for (const waiter of waiters) waiter.destroy();
  };
  return new Promise((resolve, reject) => {
    server.on("error", (error) => (errorCode(error) === "EADDRINUSE" ? resolve(undefined) : reject(error)));
    server.listen(name, () => resolve(release));
  });
}

function untilClosed(name: string, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve) => {
    connect({ path: name, signal })
      .on("error", () => {})
      .on("close", resolve)
      .resume();
  });
}

function tryOpen(dir: string): Release | undefined {
  try {
    const fd = openSync(dir, constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK);
    return () => closeSync(fd);
  } catch (error) {
    if (errorCode(error) === "EAGAIN") return undefined;
    throw error;
  }
}

/** Locks the checkout itself rather than a file in plz-out, which `plz clean` would remove under its holder. */
export async function lockCheckout(root: string, signal: AbortSignal, onWait: () => void): Promise<Release> {
  const { dev, ino } = statSync(root, { bigint: true });
  const name = `\0plzpex-${dev}-${ino}-`.padEnd(SOCKET_NAME_LENGTH, "-");
  const linux = process.platform === "linux";
  for (let tries = 0; ; tries++) {
    signal.throwIfAborted();
    const release = linux ? await tryListen(name) : tryOpen(root);
    if (release) return release;
    if (tries === 0) onWait();
    if (linux) await untilClosed(name, signal);
    await sleep(RETRY_MS);
  }
}
