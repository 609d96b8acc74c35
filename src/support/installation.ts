import { readFileSync } from "node:fs";
import { join } from "node:path";

/** Where plzpex is installed. This file and the bundles all lie two levels below it. */
export const INSTALL_ROOT = join(import.meta.dirname, "..", "..");
export const PLZ_SCRIPT = join(INSTALL_ROOT, "dist", "bin", "plz.cjs");
/** All of the command but its entry, `PLZ_SCRIPT`. */
export const MAIN_BUNDLE = join(INSTALL_ROOT, "dist", "bin", "main.cjs");
/** A copy of `src/bootstrap`. */
export const BOOTSTRAP_DIR = join(INSTALL_ROOT, "dist", "bootstrap");
/** A copy of `src/python/helpers`. */
export const HELPERS_DIR = join(INSTALL_ROOT, "dist", "helpers");
/** One file for each platform, named as in `linux_amd64`. */
export const PREAMBLE_DIR = join(INSTALL_ROOT, "dist", "preambles");
export const IDENTITY_FILE = join(INSTALL_ROOT, "dist", "identity.json");

export interface Identity {
  readonly version: string;
  /** Covers all of `dist`, so it changes whenever a built-in tool could give other bytes. */
  readonly digest: string;
}

let identity: Identity | undefined;

export function installedIdentity(): Identity {
  identity ??= JSON.parse(readFileSync(IDENTITY_FILE, "utf8")) as Identity;
  return identity;
}

/** The installed path of a script in src/python/helpers. */
export function helperScript(name: string): string {
  return join(HELPERS_DIR, `${name}.py`);
}
