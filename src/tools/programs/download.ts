import { chmodSync, mkdirSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import type { Tool, ToolCall } from "../../action/tool.ts";
import { bareHash, digestFile } from "../../fs/digest.ts";
import { readFileIfPresent } from "../../fs/files.ts";
import { readArguments, TEXT, TEXTS, usageFailure } from "../../fs/scratch.ts";
import { basicAuthorization } from "../../net/connection.ts";
import { DownloadError, download, shownUrl } from "../../net/download.ts";
import { copyOut, DownloadCache } from "../../net/download-cache.ts";
import { Failure, type Note } from "../../support/failure.ts";
import { decodeSource } from "../../support/text.ts";

const USAGE = "download --out=FILE [--hash=HEX] [--header='NAME: VALUE'] [--secret-header='NAME: FILE'] -- URL…";
const OPTIONS = {
  out: TEXT,
  hash: TEXTS,
  header: TEXTS,
  "secret-header": TEXTS,
  username: TEXT,
  "password-file": TEXT,
} as const;

function expand({ env }: ToolCall, text: string): string {
  return text.replace(/\$(?:\{(\w+)\}|(\w+))/g, (whole, braced?: string, bare = "") => env[braced ?? bare] ?? whole);
}

function readSecret(call: ToolCall, path: string): string {
  const full = expand(call, path).replace(/^~(?=\/)/, () => call.userEnv.HOME ?? homedir());
  const bytes = readFileIfPresent(resolve(call.dir, full));
  if (!bytes) {
    throw new Failure("build", `the secret file \`${path}\` does not exist`, {
      hint: "create it; its path must be absolute or start with `~/`",
    });
  }
  try {
    return decodeSource(path, bytes).text.trim();
  } catch {
    // The usual error would show the secret.
    throw new Failure("build", `the secret file \`${path}\` is not text`, { hint: "save it as UTF-8" });
  }
}

function header(line: string, read: (text: string) => string): [string, string] {
  const [, name, rest = ""] = /^([\w!#$%&'*+.^`|~-]+):\s*(.*)$/s.exec(line) ?? [];
  if (!name) throw usageFailure("a header must be a name, a colon and a value", USAGE);
  const value = read(rest);
  if (/[^\t\x20-\x7e\x80-\xff]/.test(value)) throw usageFailure(`the header \`${name}\` must be one plain line`, USAGE);
  return [name.toLowerCase(), value];
}

/**
 * Writes the first URL that answers to `--out`. With `--hash`, the file comes from the user's cache if it is there, and
 * a URL that serves other bytes is passed over. If all do, the first is still delivered, for the engine to refuse.
 */
const downloadTool: Tool = async (call) => {
  const { values, positionals } = readArguments(call.args, OPTIONS, USAGE);
  if (!values.out || positionals.length === 0) throw usageFailure("an output and a URL are needed", USAGE);
  const out = resolve(call.dir, values.out);
  const hashes = (values.hash ?? []).map(bareHash);
  const urls = positionals.map((url) => expand(call, url));
  const cache = new DownloadCache(call.userEnv);
  // The URLs are part of the question, so that a new URL beside a forgotten hash is an error and not the old file.
  const question = ["download", urls.map(shownUrl), hashes];
  const [known] = cache.get(question)?.files ?? [];
  if (known) return copyOut(known.path, out);

  const headers = Object.fromEntries([
    ...(values.header ?? []).map((line) => header(line, (text) => expand(call, text))),
    ...(values["secret-header"] ?? []).map((line) => header(line, (path) => readSecret(call, path))),
  ]);
  const { username, "password-file": passwordFile } = values;
  if (username || passwordFile) {
    headers.authorization = basicAuthorization(username ?? "", passwordFile ? readSecret(call, passwordFile) : "");
  }
  const transfer = { env: call.userEnv, signal: call.signal, progress: (status: string) => call.progress(status) };
  const notes: Note[] = [];
  let mismatched: string | undefined;
  mkdirSync(dirname(out), { recursive: true });
  for (const [index, url] of urls.entries()) {
    const path = `${out}.${index}.part`;
    try {
      await download(url, path, transfer, headers);
    } catch (error) {
      if (!(error instanceof DownloadError)) throw error;
      notes.push({ message: `${shownUrl(url)}: ${error.message}` });
      continue;
    }
    const matches = hashes.some((hash) => hash === digestFile(path, hash.length === 40 ? "sha1" : "sha256"));
    if (matches && !url.startsWith("file:")) cache.put(question, [cache.add(path, "")]);
    if (matches || hashes.length === 0) return deliver(path, out);
    mismatched ??= path;
  }
  if (mismatched) return deliver(mismatched, out);
  throw new Failure("build", `cannot download \`${values.out}\``, {
    notes,
    hint: "check the URL, the network, and the proxy in `https_proxy` if you need one",
  });
};

function deliver(path: string, out: string): void {
  chmodSync(path, 0o644);
  renameSync(path, out);
}

export default downloadTool;
