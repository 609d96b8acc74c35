// The changes that a rule can ask for in a third-party wheel.

import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { ToolCall } from "../action/tool.ts";
import { inputPath } from "../action/tool-inputs.ts";
import { withZip } from "../archive/zip-reader.ts";
import { filesBelow, readFileIfPresent } from "../fs/read-write.ts";
import { copyOut } from "../net/download-cache.ts";
import { findProgram } from "../python/interpreter.ts";
import { licencesOf } from "../python/metadata.ts";
import { runProgram } from "../python/subprocess.ts";
import { readWheel, sitePackagesPath } from "../python/wheel.ts";
import { parseWheelName } from "../python/wheel-name.ts";
import { copyWheel, retagWheel, unpackWheel, writeWheel } from "../python/wheel-writer.ts";
import { type FlagValues, LIST, SWITCH, TEXT } from "../support/arguments.ts";
import { Failure } from "../support/failure.ts";
import { decodeSource } from "../support/text.ts";

export const EDIT_FLAGS = {
  /** Names to remove at any depth, with `*`, `?` and `[…]`. */
  strip: LIST,
  patch: LIST,
  command: LIST,
  /** A package to move everything into. */
  subdirectory: TEXT,
  /** Where commands find the files, from the action's directory. Without it they run among the files. */
  "install-dir": TEXT,
  /** Print a `License: ` line for each licence. */
  licences: SWITCH,
} as const;

type Edits = FlagValues<typeof EDIT_FLAGS>;

/** A wheel is invalid without these files. */
const ESSENTIAL = /^[^/]+\.dist-info\/(METADATA|WHEEL|RECORD)$/;

function stripper(patterns: readonly string[]): (member: string) => boolean {
  const translate = (piece: string): string => {
    if (piece.length > 1) return piece.replace(/^\[!/, "[^").replaceAll("\\", "\\\\");
    return piece === "*" ? ".*" : piece === "?" ? "." : `\\u${piece.charCodeAt(0).toString(16).padStart(4, "0")}`;
  };
  const names = patterns.map((pattern) => new RegExp(`^${pattern.replace(/\[[^\]]+\]|./gs, translate)}$`, "s"));
  return (member) => {
    const parts = (sitePackagesPath(member) ?? member).split("/");
    return ESSENTIAL.test(member) || !parts.some((part) => names.some((name) => name.test(part)));
  };
}

/** Patches name files from Please's build directory, which has moved between releases, or with git's `a/` and `b/`. */
function levelsToStrip(patch: string, site: string): number {
  for (const [, path = ""] of patch.matchAll(/^(?:---|\+\+\+|\*\*\*) ([^\t\n]+)/gm)) {
    const parts = path.trim().split("/");
    const levels = parts.findIndex((_, at) => existsSync(join(site, ...parts.slice(at))));
    if (levels >= 0) return levels;
  }
  // It only adds files.
  const parts = (/^\+\+\+ ([^\t\n]+)/m.exec(patch)?.[1] ?? "").split("/");
  const folders = parts.slice(0, -1);
  return Math.max(
    0,
    folders.findIndex((_, at) => existsSync(join(site, ...folders.slice(at)))),
  );
}

async function applyPatch(call: ToolCall, path: string, site: string): Promise<void> {
  const program = findProgram("patch", call.env.PATH) ?? findProgram("patch", call.userEnv.PATH);
  if (!program)
    throw new Failure("build", `applying \`${path}\` needs the \`patch\` program`, {
      hint: "install your system's package `patch`",
    });
  const bytes = readFileIfPresent(inputPath(call, path));
  if (!bytes)
    throw new Failure("build", `the patch \`${path}\` does not exist`, {
      hint: "create it, or correct its path in `patch`",
    });
  const { text } = decodeSource(path, bytes);
  const argv = [program, `-p${levelsToStrip(text, site)}`, "--forward", "--batch", "--no-backup-if-mismatch"];
  const run = (input: string | Buffer, more: string[]) =>
    runProgram([...argv, ...more], { env: call.env, cwd: site, input, signal: call.signal });
  // A patch for files with CRLF line ends must keep its own. Any other patch applies better without them.
  const exact = bytes.includes("\r\n") && (await run(bytes, ["--binary", "--dry-run"])).status === 0;
  const { status, stdout, stderr } = await (exact ? run(bytes, ["--binary"]) : run(text.replace(/\n?$/, "\n"), []));
  if (status === 0) return;
  throw new Failure("build", `the patch \`${path}\` does not apply`, {
    output: stdout + stderr,
    hint: "make it again against this version, with paths such as `package/module.py`",
  });
}

async function runCommands(call: ToolCall, commands: readonly string[], cwd: string): Promise<void> {
  for (const [path, { realPath, executable }] of call.inputs()) {
    if (existsSync(join(call.dir, path))) continue;
    copyOut(realPath, join(call.dir, path));
    if (executable) chmodSync(join(call.dir, path), 0o755);
  }
  const argv = ["bash", "--noprofile", "--norc", "-u", "-o", "pipefail", "-c", commands.join(" && ")];
  const { status, stdout, stderr } = await runProgram(argv, { env: call.env, cwd, signal: call.signal });
  if (status === 0) return;
  throw new Failure("build", `\`post_install_commands\` ended with status ${status}`, {
    output: stdout + stderr,
    hint: "`ls` among the commands shows where the package's files lie",
  });
}

async function rewrite(call: ToolCall, from: string, out: string, edits: Edits): Promise<void> {
  const { distInfo } = readWheel(from);
  const site = join(call.dir, edits["install-dir"] ?? "wheel_install");
  const code = join(site, edits.subdirectory ?? "");
  await unpackWheel(from, code, stripper(edits.strip));
  if (edits.subdirectory) {
    writeFileSync(join(code, "__init__.py"), "", { flag: "a" });
    renameSync(join(code, distInfo), join(site, distInfo));
  }
  const essentials = ["METADATA", "WHEEL"].map((name) => join(site, distInfo, name)).filter(existsSync);
  const saved = essentials.map((path) => [path, readFileSync(path)] as const);
  for (const patch of edits.patch) await applyPatch(call, patch, site);
  if (edits.command.length) await runCommands(call, edits.command, edits["install-dir"] ? call.dir : site);
  for (const [path, bytes] of saved.filter(([path]) => !existsSync(path))) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
  }
  const members = [...filesBelow(site)].flatMap(([name, path]) => {
    const stats = basename(dirname(name)) === "__pycache__" ? undefined : statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() ? [[name, { path, executable: (stats.mode & 0o100) !== 0 }] as const] : [];
  });
  writeWheel(out, distInfo, new Map(members));
  rmSync(site, { recursive: true });
}

/** Writes `from`, which was published as `shownAs`, to `out` with the edits made: byte for byte if they change nothing. */
export async function writeEditedWheel(
  call: ToolCall,
  from: string,
  shownAs: string,
  out: string,
  edits: Edits,
): Promise<void> {
  const { metadata, distInfo, tags } = readWheel(from, shownAs);
  const keep = stripper(edits.strip);
  if (edits.patch.length || edits.command.length || edits.subdirectory) await rewrite(call, from, out, edits);
  else if (edits.strip.length === 0 || withZip(from, (zip) => zip.entries.every(({ name }) => keep(name))))
    copyOut(from, out);
  else copyWheel(from, out, keep);
  // A rule's output is named after the rule, so its tags must be read from inside.
  if (parseWheelName(basename(shownAs))) {
    const written = new Set(readWheel(out).tags);
    if (!tags.every((tag) => written.has(tag))) retagWheel(out, distInfo, tags);
  }
  if (edits.licences) for (const licence of licencesOf(metadata)) call.stdout(`License: ${licence}\n`);
}
