// What `plz doctor` checks with or without a repository.
import { accessSync, constants, existsSync, statfsSync } from "node:fs";
import { dirname, join } from "node:path";
import { hostPreamble } from "../../pex/preambles.ts";
import { findProgram, type Interpreter } from "../../python/interpreter.ts";
import { runProgram } from "../../python/subprocess.ts";
import { unlessSystemError } from "../../support/failure.ts";
import { installedIdentity, PREAMBLE_PLATFORMS } from "../../support/installation.ts";
import { HOST_PLATFORM, platformName } from "../../support/platform.ts";
import { type Finding, note, ok, problem } from "./finding.ts";

const LITTLE_SPACE_BYTES = 1e9;

export function checkInstallation(): Finding[] {
  const { version, preambles } = installedIdentity();
  hostPreamble();
  const lacking = PREAMBLE_PLATFORMS.filter((platform) => !(platform in preambles));
  return [
    ok(`plzpex ${version} runs on Node ${process.versions.node}, on ${platformName(HOST_PLATFORM)}`),
    ...(lacking.length > 0 ? [ok(`The first pex for each of ${lacking.join(", ")} will compile its preamble`)] : []),
    ...(findProgram("git", process.env.PATH)
      ? []
      : [note("git is not on PATH", "install it, so that plz can leave out the files that git ignores")]),
  ];
}

async function versionOf(argv: readonly string[]): Promise<string | undefined> {
  const { status, stdout } = await runProgram([...argv, "--version"], { env: process.env });
  return status === 0 ? /^\w+ [\d.]+/.exec(stdout)?.[0] : undefined;
}

export async function checkPackageClient(python: Interpreter): Promise<Finding> {
  const uv = process.env.PLZ_PACKAGE_CLIENT === "pip" ? undefined : await versionOf(["uv"]);
  const client =
    uv ??
    (await versionOf([python.executable, "-m", "pip"])) ??
    (await versionOf([python.executable, "-m", "ensurepip"])) ??
    (await versionOf(["pip"]));
  if (client) return ok(`${client} is there to fetch packages`);
  return problem("Neither uv nor pip is there to fetch packages", "install uv, or your system's package `python3-pip`");
}

/** The folder need not exist yet. `remedy` says how to choose another. */
export function checkFolder(
  what: string,
  folder: string,
  remedy: string,
  level: Finding["level"] = "problem",
): Finding {
  let existing = folder;
  while (!existsSync(existing)) existing = dirname(existing);
  const space = unlessSystemError(() => {
    accessSync(join(existing, "./"), constants.W_OK | constants.X_OK);
    const { bavail, bsize } = statfsSync(existing);
    return bavail * bsize;
  });
  if (space === undefined) return { level, text: `${what} cannot be written at ${folder}`, hint: remedy };
  const text = `${what} is at ${folder}, with ${(space / 1e9).toFixed(1)} GB free`;
  return space < LITTLE_SPACE_BYTES ? note(text, `free some space, as with \`plz clean\`, or ${remedy}`) : ok(text);
}

export function checkPexCache(): Finding {
  const { PEX_ROOT, PEX_CACHE_DIR, XDG_CACHE_HOME, HOME = "/" } = process.env;
  const folder = PEX_ROOT || PEX_CACHE_DIR || join(XDG_CACHE_HOME || join(HOME, ".cache"), "pex");
  // A pex falls back on a temporary folder.
  return checkFolder("The cache of running pexes", folder, "set `PEX_ROOT` to another folder", "note");
}
