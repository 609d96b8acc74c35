// The program that `plz` names. It is bundled apart from the rest, so that a client of the server loads little else.
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { socketPath } from "../server/address.ts";
import { unlessSystemError } from "../support/failure.ts";
import { MAIN_BUNDLE } from "../support/installation.ts";
import { ownStreams } from "./own-streams.ts";
import { abortOnSignals, dieBy, stopAbortingOnSignals } from "./signals.ts";

/** The files in `commands/` with blanks between, filled in when bundling. */
declare const BUNDLED_COMMANDS: string;

/** `tool` runs inside actions, whose home is their own directory, and `clean` must leave nothing behind. */
const WITHOUT_CODE_CACHE = ["tool", "clean"];
const SERVED_COMMANDS = ["build", "cover", "lint", "run", "test", "typecheck", "watch"];

const args = process.argv.slice(2);
const command = args.find((word) => BUNDLED_COMMANDS.split(" ").includes(word)) ?? "";

async function runHere(): Promise<void> {
  const { loadBundle } = await import("../startup/code-cache.ts");
  // A server borrows the code of `build`. It saves none, since its first client's home may be gone when it ends.
  const use = command === "server" ? { purpose: "build", saves: false } : { purpose: command, saves: true };
  const isCached = command !== "" && !WITHOUT_CODE_CACHE.includes(command);
  (loadBundle(MAIN_BUNDLE, isCached ? use : undefined) as typeof import("./main.ts")).main(args);
}

function wantsServer(): boolean {
  const { PLZ_SERVER, CI, PLZ_ENV } = process.env;
  const own = args.slice(0, args.indexOf("--") + 1 || args.length);
  // Node's own flags would not reach a server. Nor may one outlive the action that started it.
  if (!SERVED_COMMANDS.includes(command) || own.includes("--noserver") || process.execArgv.length > 0) return false;
  return PLZ_SERVER ? PLZ_SERVER === "on" : !CI && !PLZ_ENV;
}

function nearestRoot(): string | undefined {
  let dir = process.cwd();
  for (; !existsSync(`${dir}/.plzconfig`); dir = dirname(dir)) if (dir === dirname(dir)) return undefined;
  return dir;
}

async function runAsClient(root: string, path: string): Promise<void> {
  const interrupted = abortOnSignals();
  const answer = await (await import("../server/client.ts")).runOnServer(root, path, args, ownStreams, interrupted);
  if (interrupted.aborted) dieBy(interrupted.reason);
  if (typeof answer === "object") {
    const { launch, status } = answer;
    process.exit(launch ? await (await import("./foreground.ts")).runLaunched(launch) : status);
  }
  if (answer === "lost") ownStreams.write(2, "warning: the server did not answer, so this command runs without it\n");
  stopAbortingOnSignals();
  await runHere();
}

// The working directory may be gone. The main program deals with that.
const root = wantsServer() ? unlessSystemError(nearestRoot) : undefined;
const path = root && socketPath(root);
process.exitCode = 1;
if (root && path) runAsClient(root, path);
else runHere();
