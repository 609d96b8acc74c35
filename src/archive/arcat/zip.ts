import { readFileSync, renameSync, statSync } from "node:fs";
import { posix, relative, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { type FoundFile, locate, walk } from "../../action/tool-inputs.ts";
import { temporarySibling } from "../../fs/read-write.ts";
import { type FlagValues, LIST, nonEmpty, parseToolArguments, SWITCH, TEXT } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { foldersWithoutInit } from "../python-packages.ts";
import { withZip } from "../zip-reader.ts";
import { writeZip } from "../zip-writer.ts";
import { type Planned, ZipPlan } from "./zip-plan.ts";

const FLAGS = {
  input: { ...LIST, short: "i" },
  output: { ...TEXT, short: "o" },
  include: LIST,
  suffix: { ...LIST, short: "s" },
  exclude_suffix: { ...LIST, short: "e" },
  exclude_tools: LIST,
  exclude_internal_prefix: { ...LIST, short: "x" },
  include_internal_prefix: { ...LIST, short: "t" },
  exclude_java_prefixes: { ...SWITCH, short: "j" },
  strip_prefix: TEXT,
  prefix: TEXT,
  rename_dir: { ...LIST, short: "r" },
  preamble: { ...TEXT, short: "p" },
  preamble_from: TEXT,
  preamble_file: TEXT,
  main_class: { ...TEXT, short: "m" },
  manifest: TEXT,
  strict: SWITCH,
  include_other: SWITCH,
  add_init_py: SWITCH,
  strip_py: SWITCH,
  dumb: { ...SWITCH, short: "d" },
  nodir_entries: { ...SWITCH, short: "n" },
  store_suffix: { ...LIST, short: "u" },
} as const;

type Flags = FlagValues<typeof FLAGS>;

const JAVA_MANIFEST = "META-INF/MANIFEST.MF";
/** These files describe or sign a single jar, so they are wrong once jars are merged. */
const OF_ONE_JAR = ["LICENSE", "NOTICE", "maven/*", "MANIFEST.MF", "*.SF", "*.RSA", "*.LIST"].map(
  (name) => `META-INF/${name}`,
);
const MEMBER_TIME = Date.UTC(2001, 0, 1) / 1000;

const endsWithAny = (path: string, suffixes: readonly string[]): boolean =>
  suffixes.some((suffix) => suffix !== "" && path.endsWith(suffix));

/** `*` and `?` stay within one part of a path; `[a-z]` is a set. */
function globs(patterns: readonly string[]): RegExp {
  const translate = (piece: string): string =>
    piece === "*" ? "[^/]*" : piece === "?" ? "[^/]" : piece.length > 1 ? piece : `\\${piece}`;
  const sources = patterns.map((pattern) => pattern.replace(/\[\^?(?:\w-\w|[\w.])+\]|[*?.+^${}()|[\]\\]/g, translate));
  return new RegExp(`^(?:${sources.join("|")})$`);
}

function renamed(flags: Flags, name: string): string {
  for (const [before = "", after = ""] of flags.rename_dir.map((pair) => pair.split(":"))) {
    if (name.startsWith(before)) return posix.join(after, name.slice(before.length));
  }
  return name;
}

const prefixed = (flags: Flags, name: string): string => posix.join(flags.prefix ?? "", name).replace(/^\/+/, "");

/** The new name of a member of a merged zip, or nothing if it is left out. */
function memberNamer(flags: Flags, exclusions: readonly string[]): (name: string) => string | undefined {
  const { include_internal_prefix: inclusions, strip_prefix: strip = "" } = flags;
  const [excluded, included] = [globs(exclusions), globs(inclusions)];
  return (original) => {
    if (excluded.test(original) || excluded.test(posix.basename(original))) return undefined;
    if (inclusions.length > 0 && !included.test(original) && !inclusions.some((each) => original.startsWith(each)))
      return undefined;
    const name = renamed(flags, original);
    const stripped = name.startsWith(strip) ? name.slice(strip.length) : name;
    return /^\/*$/.test(stripped) ? undefined : prefixed(flags, stripped);
  };
}

/** Bytecode that records its source's time gets the members' time, so that it is the same in every build. */
function timelessBytecode(realPath: string): Buffer {
  const bytes = readFileSync(realPath);
  if (bytes.length >= 16 && bytes.readUInt32LE(4) === 0) bytes.writeUInt32LE(MEMBER_TIME, 8);
  return bytes;
}

function plannedFile({ path, realPath }: FoundFile): Planned {
  const stats = statSync(realPath, { throwIfNoEntry: false });
  if (!stats?.isFile()) {
    throw new Failure("build", `arcat zip: the link \`${path}\` does not lead to a file`, {
      hint: `remove it, or leave it out with \`-x ${path}\``,
    });
  }
  if (path.endsWith(".pyc")) return { from: "bytes", bytes: timelessBytecode(realPath) };
  return { from: "file", realPath, executable: (stats.mode & 0o100) !== 0 };
}

function planMembers(call: ToolCall, flags: Flags, out: string): ZipPlan {
  const tools = nonEmpty(flags.exclude_tools) ?? call.env.TOOLS?.split(" ") ?? [];
  const exclusions = [
    ...(flags.exclude_java_prefixes ? OF_ONE_JAR : flags.exclude_internal_prefix),
    ...tools.filter(Boolean).map((tool) => relative(call.dir, resolve(call.dir, tool))),
    "_please",
  ];
  const nameOf = memberNamer(flags, exclusions);
  const plan = new ZipPlan(flags.strict);
  for (const path of flags.include) plan.merge(locate(call, path), path, nameOf);
  if (flags.main_class || flags.manifest) {
    const bytes = flags.manifest
      ? readFileSync(locate(call, flags.manifest))
      : `Manifest-Version: 1.0\nMain-Class: ${flags.main_class}\n`;
    plan.members.set(prefixed(flags, JAVA_MANIFEST), { from: "bytes", bytes });
  }
  const starts = flags.input.flatMap((start) =>
    start === "-" ? readFileSync(0, "utf8").split(/\s+/).filter(Boolean) : start,
  );
  const withDirectories = (flags.dumb || flags.add_init_py) && !flags.nodir_entries;
  for (const file of starts.flatMap((start) => walk(call, start))) {
    const { path, realPath, kind } = file;
    if (path === "." || realPath === out || exclusions.some((each) => `${path}/`.startsWith(`${each}/`))) continue;
    const name = prefixed(flags, renamed(flags, path));
    if (kind === "directory") {
      if (withDirectories && name !== ".") plan.add(`${name}/`, { from: "directory" });
    } else if (flags.dumb || !endsWithAny(path, flags.exclude_suffix)) {
      if (!flags.dumb && endsWithAny(path, nonEmpty(flags.suffix) ?? [".jar"])) plan.merge(realPath, path, nameOf);
      else if (flags.dumb || flags.include_other) plan.add(name, plannedFile(file));
    }
  }
  return plan;
}

function applyPythonFlags({ members }: ZipPlan, flags: Flags): void {
  const names = [...members.keys()];
  for (const name of flags.strip_py ? names : []) if (name.endsWith(".pyc")) members.delete(name.slice(0, -1));
  if (!flags.add_init_py) return;
  const folders = names.filter((name) => !/\/$|__pycache__\//.test(name)).map((name) => posix.dirname(name));
  for (const { path: folder } of foldersWithoutInit(names, folders)) {
    if (!members.has(`${folder}/__init__.pyi`)) members.set(`${folder}/__init__.py`, { from: "bytes", bytes: "" });
  }
}

function preambleOf(call: ToolCall, { preamble, preamble_from: from, preamble_file: file }: Flags): Buffer | undefined {
  if ([preamble, from, file].filter(Boolean).length > 1) {
    throw new Failure("usage", "arcat zip takes only one of `--preamble`, `--preamble_from` and `--preamble_file`", {
      hint: "keep just one of them",
    });
  }
  if (from) return withZip(locate(call, from), (zip) => zip.preamble(), from);
  if (file) return readFileSync(locate(call, file));
  return preamble ? Buffer.from(`${preamble}\n`) : undefined;
}

export async function zip(call: ToolCall, args: string[]): Promise<void> {
  const { flags, required, usageFailure } = parseToolArguments("arcat zip", FLAGS, args);
  const out = resolve(call.dir, required("output", call.env.OUT));
  if (flags.input.length === 0) throw usageFailure("`--input` is required");
  const plan = planMembers(call, flags, out);
  applyPythonFlags(plan, flags);
  // The output may also be one of the zips that are merged.
  const temporary = temporarySibling(out);
  const isStored = (name: string): boolean => endsWithAny(name, flags.store_suffix);
  writeZip(temporary, (writer) => plan.write(writer, isStored), { preamble: preambleOf(call, flags) });
  renameSync(temporary, out);
}
