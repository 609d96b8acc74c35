// Reads a netrc file, in which curl and pip look for logins.
import { Secret } from "../support/secret.ts";

export interface NetrcEntry {
  /** In lower case. The entry `default` has none. */
  readonly machine: string | undefined;
  login: string;
  password: Secret;
}

const NO_PASSWORD = new Secret("");
const WORD = /"((?:[^"\\]|\\.)*)"|\S+/g;
/** A macro runs to the next empty line. */
const MACRO_OR_COMMENT = /^[ \t]*(?:macdef\s.*(?:\n.+)*|#.*)/gm;

export function parseNetrc(text: string): NetrcEntry[] {
  const words = [...text.replace(MACRO_OR_COMMENT, "").matchAll(WORD)].map(
    ([whole, quoted]) => quoted?.replace(/\\(.)/g, "$1") ?? whole,
  );
  const entries: NetrcEntry[] = [];
  for (let at = 0; at < words.length; at++) {
    const [word, entry] = [words[at], entries.at(-1)];
    if (word === "default") entries.push({ machine: undefined, login: "", password: NO_PASSWORD });
    else if (word === "machine")
      entries.push({ machine: (words[++at] ?? "").toLowerCase(), login: "", password: NO_PASSWORD });
    else if (entry && (word === "login" || word === "user")) entry.login = words[++at] ?? "";
    else if (entry && word === "password") entry.password = new Secret(words[++at] ?? "");
    else if (word === "account") at++;
  }
  return entries;
}
