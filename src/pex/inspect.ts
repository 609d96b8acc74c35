// Finds out what a pex holds, and what would happen if it started here.

import { resolve } from "node:path";
import { withZip, type ZipReader } from "../archive/zip-reader.ts";
import { requirePath } from "../fs/given-paths.ts";
import { findProgram } from "../python/interpreter.ts";
import { DEPS_FOLDER } from "../python/output-names.ts";
import { runProgram } from "../python/subprocess.ts";
import { Failure } from "../support/failure.ts";
import { shellQuote } from "../support/shell-words.ts";
import { parseJson } from "../support/text.ts";
import { PEX_FORMAT, PEX_INFO, type PexSettings, PREAMBLE_CONFIG, type PreambleConfig } from "./format.ts";
import { hostPreamble } from "./preambles.ts";

type Settings = Partial<PexSettings>;

interface Contents {
  readonly settings: Settings;
  readonly candidates: readonly string[];
  /** Of the compressed members, in bytes. */
  readonly sizes: { preamble: number; bootstrap: number; code: number; distributions: number };
  readonly codeFiles: number;
  readonly distributions: readonly { readonly file: string; readonly size: number }[];
}

type Start =
  | { readonly path: string; readonly version: string; readonly implementation: string; readonly passed_over: string[] }
  /** Why it was not asked, or what it said when it found no interpreter. */
  | { readonly problem: string };

export interface Inspection extends Contents {
  readonly start: Start;
}

function jsonMember<T>(zip: ZipReader, name: string, path: string): T | undefined {
  const entry = zip.find(name);
  const value = entry && parseJson(zip.read(entry).toString());
  if (!entry || value !== undefined) return value as T | undefined;
  throw new Failure("usage", `\`${name}\` in \`${path}\` is not JSON`, { hint: "copy or build the pex again" });
}

/** Reads the settings of a pex that the linker wrote. */
export function readPex(path: string, shownAs = path): { settings: PexSettings; preamble: PreambleConfig } {
  const read = (zip: ZipReader) => {
    const settings = jsonMember<PexSettings>(zip, PEX_INFO, shownAs);
    const preamble = jsonMember<PreambleConfig>(zip, PREAMBLE_CONFIG, shownAs);
    if (settings?.plzpex_format === PEX_FORMAT && preamble) return { settings, preamble };
    throw new Failure("build", `\`${shownAs}\` is not a pex that plzpex made`, { hint: "name a `python_binary`" });
  };
  return withZip(path, read, shownAs);
}

function readContents(zip: ZipReader, path: string): Contents {
  const settings = jsonMember<Settings>(zip, PEX_INFO, path);
  const config = jsonMember<PreambleConfig>(zip, PREAMBLE_CONFIG, path);
  if (!settings && !config)
    throw new Failure("usage", `\`${path}\` is a zip, but not a pex: it has no ${PEX_INFO}`, {
      hint: "use `unzip -l` to look inside an ordinary zip",
    });
  const preamble = zip.preamble();
  const sizes = { preamble: preamble.length, bootstrap: 0, code: 0, distributions: 0 };
  const wheels = new Map<string, number>();
  let codeFiles = 0;
  for (const { name, kind, compressedSize } of zip.entries) {
    const wheel = name.startsWith(DEPS_FOLDER) ? /^[^/]+?\.whl/.exec(name.slice(DEPS_FOLDER.length))?.[0] : undefined;
    const isBootstrap = /^(\.bootstrap\/|__pex__\/|(__main__\.py|PEX-INFO)$)/.test(name);
    sizes[wheel ? "distributions" : isBootstrap ? "bootstrap" : "code"] += compressedSize;
    if (wheel) wheels.set(wheel, (wheels.get(wheel) ?? 0) + compressedSize);
    else if (!isBootstrap && kind === "file" && !name.endsWith(".pyc")) codeFiles++;
  }
  const shebang = /^#!(.*)/.exec(preamble.toString("utf8", 0, 256))?.slice(1) ?? [];
  return {
    settings: settings ?? {},
    candidates: config ? [...new Set([...config.interpreters, ...(config.fallback_interpreters ?? [])])] : shebang,
    sizes,
    codeFiles,
    distributions: [...wheels].map(([file, size]) => ({ file, size })).sort((a, b) => b.size - a.size),
  };
}

/** An executable's kind and processor. Given a foreign one, Node would hand the file to a shell. */
const machineOf = (program: Buffer): string => program.toString("hex", 0, 8) + program.toString("hex", 18, 20);

/** Only the pex's own search can tell which interpreter it takes. This starts its bootstrap, and not its program. */
async function tryStart(path: string, { settings }: Contents, signal: AbortSignal): Promise<Start> {
  if (settings.plzpex_format === undefined) return { problem: "not asked: another tool built this pex" };
  if (machineOf(withZip(path, (zip) => zip.preamble())) !== machineOf(hostPreamble())) {
    return { problem: "nothing: its preamble is for another platform" };
  }
  if (!findProgram(resolve(path), undefined)) return { problem: `nothing until \`chmod +x ${shellQuote(path)}\`` };
  const env = { ...process.env, PEX_TOOLS: "1" };
  const { status, stdout, stderr } = await runProgram([resolve(path), "interpreter", "-v"], { env, signal });
  return status === 0 ? (JSON.parse(stdout) as Start) : { problem: `nothing\n${stderr.trimEnd()}` };
}

export async function inspectPex(path: string, mayStart: boolean, signal: AbortSignal): Promise<Inspection> {
  const contents = withZip(requirePath("file", path, "plz pex inspect"), (zip) => readContents(zip, path));
  return { ...contents, start: mayStart ? await tryStart(path, contents, signal) : { problem: "not asked" } };
}
