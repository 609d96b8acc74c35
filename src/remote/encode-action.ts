// Encodes an action for the Remote Execution API. Its input root is laid out like the checkout, so that paths from the action's
// directory to its tools are the same on a worker as here.
import { ACTION_DIR, type Action, fillPlaceholders, REPO_ROOT } from "../action/action.ts";
import { type Entry, type FileSet, type LocatedEntry, mergeFileSets } from "../action/entry.ts";
import { type Blob, blobOf } from "../cache/reapi/blobs.ts";
import * as api from "../cache/reapi/messages.ts";
import { encodeTree } from "../cache/reapi/trees.ts";
import type { RemoteRequest } from "../engine/exec/executor.ts";
import { STATE_DIR } from "../engine/state/state.ts";
import { parentOf } from "../fs/paths.ts";
import { shellQuote } from "../support/shell-words.ts";
import { compareText } from "../support/text.ts";

export interface Worker {
  readonly shell: string;
  /** Sorted by name, then by value. */
  readonly platform: readonly { readonly name: string; readonly value: string }[];
  readonly toolkit: FileSet;
}

export interface EncodedAction {
  readonly action: Blob;
  /** All that the server needs to run it, the action included. */
  readonly blobs: readonly Blob[];
}

/** All that a worker prints when the server staged other bytes than it was sent. Not every server checks. */
export const DAMAGED_INPUT = "plzpex: an input does not match its digest\n";
const CHECKSUMS = `${STATE_DIR}/inputs.sha256`;
const SHELL_VARIABLES: Readonly<Record<string, string>> = { [ACTION_DIR]: '"$plz_dir"', [REPO_ROOT]: '"$plz_root"' };
const PLACEHOLDER = new RegExp(`(${ACTION_DIR}|${REPO_ROOT})`);

/** One word of the script. Only the worker knows where the action runs. */
function word(text: string, key: string): string {
  const literal = (piece: string): string =>
    piece === "" ? "" : shellQuote(fillPlaceholders(piece, { dir: "", root: "", key }));
  return (
    text
      .split(PLACEHOLDER)
      .map((piece, i) => (i % 2 === 1 ? SHELL_VARIABLES[piece] : literal(piece)))
      .join("") || "''"
  );
}

const hasPlaceholder = ([name, value]: [string, string]): boolean => value.includes("\0") && /^\w+$/.test(name);

function script({ action, key, workDir }: RemoteRequest, shell: string): string {
  const hostPaths = action.programs.map(({ path }) => path).filter((path) => !path.startsWith(REPO_ROOT));
  const lacks = (path: string): string =>
    shellQuote(`the worker has no ${path}: install it there, or give the rule \`local = True\``);
  return [
    `! command -v sha256sum >/dev/null || sha256sum -c ${CHECKSUMS} >/dev/null 2>&1 ||`,
    `  { printf ${shellQuote(DAMAGED_INPUT)} >&2; exit 1; }`,
    ...hostPaths.map((path) => `[ -e ${shellQuote(path)} ] || { echo ${lacks(path)} >&2; exit 127; }`),
    `plz_root=\${PWD%/}; plz_dir=$plz_root/${shellQuote(workDir)}; cd "$plz_dir" || exit; umask 022`,
    ...Object.entries(action.env)
      .filter(hasPlaceholder)
      .map(([name, value]) => `export ${name}=${word(value, key)}`)
      .sort(),
    `exec ${[shell, ...action.arguments.slice(1)].map((argument) => word(argument, key)).join(" ")}`,
  ].join("\n");
}

function checksums(entries: readonly LocatedEntry[]): Blob {
  const lines = entries.map((entry) =>
    entry.kind === "file" && !/[\n\r\\]/.test(entry.path) ? `${entry.digest}  ${entry.path}\n` : "",
  );
  return blobOf(Buffer.from(lines.join("")));
}

function outputPaths({ outputs, optionalOutputs }: Action, workDir: string): string[] {
  return [...new Set([...outputs, ...optionalOutputs])].map((path) => `${workDir}/${path}`).sort(compareText);
}

export function encodeAction(request: RemoteRequest, { shell, platform: properties, toolkit }: Worker): EncodedAction {
  const { action, workDir, wholeDirectory, cacheable } = request;
  const inputs = mergeFileSets([toolkit, ...action.tools, ...action.inputs.map((set) => set.under(workDir))]);
  const sums = checksums(inputs);
  const parents = [workDir, ...action.outputs.map((path) => parentOf(`${workDir}/${path}`))];
  const tree = encodeTree([
    ...inputs,
    { kind: "file", path: CHECKSUMS, digest: sums.digest, size: sums.size, executable: false },
    ...parents.map((path): Entry => ({ kind: "directory", path })),
  ]);
  const platform = properties.length > 0 ? { properties } : undefined;
  const variables = Object.entries(action.env).filter((variable) => !hasPlaceholder(variable));
  const command = blobOf(
    api.Command.encode({
      arguments: ["/bin/sh", "-c", script(request, shell)],
      variables: variables.sort(([a], [b]) => compareText(a, b)).map(([name, value]) => ({ name, value })),
      platform,
      outputPaths: wholeDirectory ? [workDir] : outputPaths(action, workDir),
    }),
  );
  const timeout = action.timeoutSeconds > 0 ? { seconds: Math.ceil(action.timeoutSeconds) } : undefined;
  const encoded = blobOf(
    api.Action.encode({ command, inputRoot: tree.root, timeout, doNotCache: !cacheable, platform }),
  );
  const files = inputs.flatMap((entry) =>
    entry.kind === "file" ? { digest: entry.digest, size: entry.size, source: entry.realPath } : [],
  );
  return { action: encoded, blobs: [encoded, command, sums, tree.root, ...tree.children, ...files] };
}
