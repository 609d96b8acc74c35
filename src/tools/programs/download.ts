import { homedir } from "node:os";
import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { bareHash } from "../../fs/digest.ts";
import { readFileIfPresent } from "../../fs/read-write.ts";
import { basicAuthorization } from "../../net/connection.ts";
import { downloadFromMirrors } from "../../net/download-mirrors.ts";
import { LIST, parseToolArguments, SWITCH, TEXT, type ToolArguments } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { Secret } from "../../support/secret.ts";
import { decodeSource } from "../../support/text.ts";

const FLAGS = {
  out: TEXT,
  hash: LIST,
  /** The file must be a zip or a tar. */
  archive: SWITCH,
  header: LIST,
  "secret-header": LIST,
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

function headersOf(call: ToolCall, { flags, usageFailure }: ToolArguments<typeof FLAGS>): Record<string, string> {
  const header = (line: string, read: typeof expand): [string, string] => {
    const [, name, rest = ""] = /^([\w!#$%&'*+.^`|~-]+):\s*(.*)$/s.exec(line) ?? [];
    if (!name) throw usageFailure("a header must be a name, a colon and a value");
    const value = read(call, rest);
    if (/[^\t\x20-\x7e\x80-\xff]/.test(value)) throw usageFailure(`the header \`${name}\` must be one plain line`);
    return [name.toLowerCase(), value];
  };
  const headers = Object.fromEntries([
    ...flags.header.map((line) => header(line, expand)),
    ...flags["secret-header"].map((line) => header(line, readSecret)),
  ]);
  const { username, "password-file": passwordFile } = flags;
  if (username || passwordFile) {
    headers.authorization = basicAuthorization(
      username ?? "",
      new Secret(passwordFile ? readSecret(call, passwordFile) : ""),
    );
  }
  return headers;
}

export default async function download(call: ToolCall): Promise<void> {
  const parsed = parseToolArguments("download", FLAGS, call.args, Infinity);
  const [name, urls] = [parsed.required("out"), parsed.operands.map((url) => expand(call, url))];
  if (urls.length === 0) throw parsed.usageFailure("a URL is required");
  const file = { name, urls, hashes: parsed.flags.hash.map(bareHash), headers: () => headersOf(call, parsed) };
  const check = async (path: string): Promise<void> =>
    (await import("../../archive/extract.ts")).checkArchive(path, "the answer");
  await downloadFromMirrors(parsed.flags.archive ? { ...file, check } : file, resolve(call.dir, name), {
    ...call,
    env: call.userEnv,
  });
}
