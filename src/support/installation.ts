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
/** The native programs, which `nativeProgram` names. */
export const PREAMBLE_DIR = join(INSTALL_ROOT, "dist", "preambles");
export const PREAMBLE_PLATFORMS = ["linux_amd64", "linux_arm64", "darwin_amd64", "darwin_arm64", "freebsd_amd64"];
/** The folders from which a preamble is built, besides the rules of `plugins/cc`. */
export const PREAMBLE_SOURCES = ["preamble", "third_party/cc"];
export const IDENTITY_FILE = join(INSTALL_ROOT, "dist", "identity.json");

/** `platform` is as in `linux_amd64`. The embedding preamble is larger, and can unpack an interpreter. */
export const nativeProgram = (platform: string, name: "preamble" | "embedding" | "spawner"): string =>
  join(PREAMBLE_DIR, name === "preamble" ? platform : `${platform}.${name}`);

export interface Identity {
  readonly version: string;
  /** Covers all of `dist`. */
  readonly digest: string;
  /** Covers all of it but the native programs, which differ from one way of installing to another. */
  readonly portable: string;
  /** For each built-in tool, a digest of its code and the files that it uses, and whether a preamble is among them. */
  readonly tools: Readonly<Record<string, { readonly digest: string; readonly usesPreamble: boolean }>>;
  /** By platform. */
  readonly preambles: Readonly<Record<string, string>>;
  /** Stands for the preambles that this installation lacks, and would compile. */
  readonly preambleSources: string;
}

let identity: Identity | undefined;

export function installedIdentity(): Identity {
  identity ??= JSON.parse(readFileSync(IDENTITY_FILE, "utf8")) as Identity;
  return identity;
}

/** It changes whenever one of the built-in tools, or else anything in plzpex, could give other bytes for `platform`. */
export function identityOfTools(names: readonly string[] | undefined, platform = ""): string {
  const { portable, tools, preambles, preambleSources } = installedIdentity();
  const whole = { digest: portable, usesPreamble: true };
  const used = names?.map((name) => (Object.hasOwn(tools, name) && tools[name]) || whole) ?? [whole];
  const preamble = platform && (preambles[platform] ?? preambleSources);
  return used.map(({ digest, usesPreamble }) => digest + (usesPreamble ? preamble : "")).join(" ");
}

export function mayCompilePreamble(tool: string, platform: string): boolean {
  const { tools, preambles } = installedIdentity();
  return tools[tool]?.usesPreamble === true && preambles[platform] === undefined;
}

/** The installed path of a script in src/python/helpers. */
export function helperScript(name: string): string {
  return join(HELPERS_DIR, `${name}.py`);
}
