// The pex tool reads its command line with Python's argparse. This file rewrites such arguments for our reader.

import { readSourceIfPresent } from "../../fs/read-write.ts";
import type { Flag } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { PEX_FLAGS } from "./flags.ts";

const words = (text: string): string[] => text.split(/\s+/).filter(Boolean);

/** These are ignored: they ask for what we always do, or tune something that we lack. */
export const WITHOUT_EFFECT = {
  switches: words(`
    sh-boot no-sh-boot include-tools compile no-compile unzip no-unzip always-write-cache
    pre-install-wheels no-pre-install-wheels compress compressed no-compress not-compressed no-compression
    venv-copies no-venv-copies venv-site-packages-copies no-venv-site-packages-copies non-hermetic-venv-scripts
    use-system-time no-use-system-time emit-warnings no-emit-warnings use-pip-config no-use-pip-config
    allow-pip-version-fallback no-allow-pip-version-fallback resolve-local-platforms no-seed
    no-record-git-state no-preserve-pip-download-log
    rc no-rc pexrc no-pexrc native-runtime no-native-runtime`),
  withValue: words(`
    pip-version resolver-version jobs max-install-jobs check cache-ttl header retries resume-retries timeout
    compression-method compression-level`),
};

/** Each switch with the spellings that undo it. The last one given wins. */
const OPPOSITES: Readonly<Partial<Record<keyof typeof PEX_FLAGS, string>>> = {
  "no-index": "pypi",
  pre: "no-pre",
  "no-build": "build",
  "no-wheel": "wheel binary",
  "prefer-binary": "no-prefer-wheel no-prefer-binary",
  "use-pep517": "no-use-pep517",
  "no-build-isolation": "build-isolation",
  "no-transitive": "transitive",
  "no-pep723": "pep723 enable-script-metadata",
  "scie-only": "no-scie-only pex-and-scie",
  "zip-safe": "not-zip-safe",
  "no-strip-pex-env": "strip-pex-env",
  "venv-system-site-packages": "no-venv-system-site-packages",
};

/** Flags of the pex tool that we lack, each with what to do instead. */
const REFUSED: Readonly<Record<string, string>> = {
  "preamble-file": "import that code from the entry point, or from a `.pth` file of a package",
  "bind-resource-path": "find the file with `importlib.resources`; resources are always real files",
  "source derive-sources-from-requirements-files": "pin the package to its index in uv's settings or in a lock",
  "extra-pip-requirement": "install it beside your own pip or uv, which do the resolving",
  "pip-log preserve-pip-download-log": "leave it out; the resolver's output is shown when it fails",
  "build-properties build-property record-git-state": "put the facts in a module, and add it with `-M`",
  "manylinux no-manylinux no-use-manylinux": "name it in `--platform`, as in `manylinux_2_28_x86_64-cp-3.12-cp312`",
  seed: "run `PEX_INTERPRETER=1 ./app.pex -c ''` to fill the cache",
  rcfile: "put the variables in `.pexrc` beside the pex, or in `~/.pexrc`",
  "pexrc-platform pexrc-binary": "choose the preamble with `--platform`",
  "help-variables docs help-html": "run `plz help pex-command` for the flags, or `plz help runtime` for the variables",
};

const SECOND_LETTERS: Readonly<Record<string, string>> = {
  e: "entry-point",
  R: "sources-directory",
  j: "jobs",
  H: "header",
  Z: "compression-method",
  p: "preamble-file",
};

/** These take the next word only if it is such a value. */
const MAY_TAKE: Readonly<Record<string, RegExp>> = {
  "inherit-path": /^(false|fallback|prefer)$/,
  venv: /^(prepend|append)$/,
  "venv-repository": /^[^-]/,
};

const HELP: Flag = { type: "switch", short: "h", help: "" };

type Meaning =
  | { readonly kind: "sets" | "undoes"; readonly name: string; readonly takesValue: boolean }
  | { readonly kind: "ignored"; readonly takesValue: boolean }
  | { readonly kind: "refused"; readonly hint: string };

const OTHER_SCIE_FLAG: Meaning = {
  kind: "refused",
  hint: "choose the Python with `--scie-python`, and use `--inject-args` and `--inject-env`",
};

function meanings(): Map<string, Meaning> {
  const known = new Map<string, Meaning>();
  const define = (names: readonly string[], meaning: Meaning): void => {
    for (const name of names) known.set(`--${name}`, meaning);
  };
  for (const [name, { type, short, aliases = [] }] of Object.entries<Flag>({ ...PEX_FLAGS, help: HELP })) {
    const meaning = { kind: "sets", name, takesValue: type !== "switch" } as const;
    define([name, ...aliases], meaning);
    if (short) known.set(`-${short}`, meaning);
  }
  for (const [name, others] of Object.entries(OPPOSITES))
    define(words(others), { kind: "undoes", name, takesValue: false });
  for (const [names, hint] of Object.entries(REFUSED)) define(words(names), { kind: "refused", hint });
  define(WITHOUT_EFFECT.switches, { kind: "ignored", takesValue: false });
  define(WITHOUT_EFFECT.withValue, { kind: "ignored", takesValue: true });
  for (const [letter, name] of Object.entries(SECOND_LETTERS))
    known.set(`-${letter}`, known.get(`--${name}`) as Meaning);
  return known;
}

/** A long flag may be cut short, as long as only one starts so. */
function meaningOf(written: string, known: ReadonlyMap<string, Meaning>): Meaning | undefined {
  const spelling = written.replaceAll("_", "-");
  const longer = [...known].filter(([name]) => name.startsWith(spelling)).map(([, meaning]) => meaning);
  const meaning = known.get(spelling) ?? (new Set(longer).size === 1 ? longer[0] : undefined);
  return meaning ?? (/^--(no-)?scie-/.test(spelling) ? OTHER_SCIE_FLAG : undefined);
}

function argumentsInFile(path: string): string[] {
  const file = readSourceIfPresent(path);
  if (file) return file.text.split("\n").filter(Boolean);
  throw new Failure("usage", `there is no file \`${path}\` of arguments`, {
    hint: "correct the path after `@`, which names a file with one argument on each line",
  });
}

/** Writes every flag as `--name` or `--name=value`. Unknown ones are left for `parseArguments` to report. */
function standardise(args: readonly string[]): string[] {
  const known = meanings();
  const pending = [...args];
  let standard: string[] = [];
  for (let arg = pending.shift(); arg !== undefined; arg = pending.shift()) {
    const [, written = "", attached] = /^(--[^=]+)(?:=(.*))?$/s.exec(arg) ?? /^(-[^-])=?(.+)?$/s.exec(arg) ?? [];
    const meaning = written ? meaningOf(written, known) : undefined;
    if (meaning?.kind === "refused") {
      throw new Failure("usage", `\`plz pex\` does not support \`${written}\``, { hint: meaning.hint });
    }
    if (!meaning || (!meaning.takesValue && attached !== undefined)) {
      standard.push(arg);
      continue;
    }
    const optional = meaning.kind === "sets" ? MAY_TAKE[meaning.name] : undefined;
    const takesNext = meaning.takesValue && attached === undefined && (optional?.test(pending[0] ?? "") ?? true);
    const value = takesNext ? pending.shift() : (attached ?? "");
    if (value === undefined)
      throw new Failure("usage", `\`${written}\` needs a value`, { hint: "write the value after the flag" });
    if (meaning.kind === "undoes") standard = standard.filter((earlier) => earlier !== `--${meaning.name}`);
    if (meaning.kind === "sets") standard.push(meaning.takesValue ? `--${meaning.name}=${value}` : `--${meaning.name}`);
  }
  return standard;
}

export function translateArguments(args: readonly string[]): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const own = args.slice(0, end).flatMap((arg) => (arg.startsWith("@") ? argumentsInFile(arg.slice(1)) : arg));
  return [...standardise(own), ...args.slice(end)];
}

/** The value of a flag that takes one of a few words. */
export function oneOf<T extends string>(flag: string, value: string, allowed: readonly T[]): T {
  if (allowed.includes(value as T)) return value as T;
  throw new Failure("usage", `\`--${flag}\` cannot be \`${value}\``, { hint: `use one of ${allowed.join(", ")}` });
}
