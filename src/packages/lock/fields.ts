// Checks of the values that a lock holds, which become names of targets, files and commands.

import { posix } from "node:path";
import { parseMarker } from "../../python/marker.ts";
import { lockFault } from "../../python/toml.ts";
import { parseVersion } from "../../python/version.ts";
import { normaliseName } from "../../python/wheel-name.ts";
import { withoutLogins } from "../../support/secret.ts";
import type { LockedFile } from "./lock.ts";

const HEX_LENGTHS: Readonly<Record<string, number>> = {
  md5: 32,
  sha1: 40,
  sha224: 56,
  sha256: 64,
  sha384: 96,
  sha512: 128,
};

export function checkedName(text: string): string {
  if (/^[a-z\d]([\w.-]*[a-z\d])?$/i.test(text)) return normaliseName(text);
  throw lockFault(`\`${text}\` cannot name a distribution, an extra or a group`);
}

export function checkedVersion(text: string | undefined): string | undefined {
  if (text === undefined || parseVersion(text)) return text?.trim();
  throw lockFault(`\`${text}\` is not a version`);
}

export function checkedMarker(text: string | undefined): string | undefined {
  if (text !== undefined) parseMarker(text);
  return text;
}

/** Keeps only a file's strongest hash, because a file that passes any kept hash is accepted. */
export function strongestHash(hashes: readonly string[]): string[] {
  const known = hashes.filter((hash) => Object.hasOwn(HEX_LENGTHS, hash.split(":")[0] ?? ""));
  const chosen = known.find((hash) => hash.startsWith("sha256:")) ?? known.sort((a, b) => b.length - a.length)[0];
  return (chosen ? [chosen] : hashes).map(checkedHash);
}

export function checkedHash(text: string): string {
  const [, algorithm = "", hex = ""] = /^(\w+):([\da-f]+)$/.exec(text.toLowerCase()) ?? [];
  if (HEX_LENGTHS[algorithm] === hex.length) return text.toLowerCase();
  throw lockFault(`\`${text}\` is not a hash that can be checked`, "write it as `sha256:` and 64 hexadecimal digits");
}

export const isUrl = (place: string): boolean => /^[a-z][a-z\d+.-]*:\/\//i.test(place);

/** Resolves a path that is written in `file` against the folder of `file`. */
export function beside(file: string, place: string): string {
  return isUrl(place) || place.startsWith("/")
    ? place
    : posix.join(posix.dirname(file), place).replace(/(?<=.)\/$/, "");
}

export function lockedFile(place: string, hashes: readonly string[], name?: string): LockedFile {
  const last = posix.basename(isUrl(place) ? place.replace(/[?#].*/, "") : place);
  const fileName = name ?? (isUrl(place) ? last.replace(/%(2b|21)/gi, decodeURIComponent) : last);
  if (/^\.*$|[/\0]/.test(fileName)) throw lockFault(`\`${name ?? place}\` does not name a file`);
  return { fileName, place: withoutLogins(place), hashes };
}

export function checkoutUrl(system: string, url: string, commit: string, subdirectory: string | undefined): string {
  if (!/^[\w.]+$/.test(commit) || /\s/.test(url)) throw lockFault(`\`${url}\` is not pinned to a commit`);
  return `${system}+${withoutLogins(url)}@${commit}${subdirectory ? `#subdirectory=${subdirectory}` : ""}`;
}
