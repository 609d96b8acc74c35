// A rule's `hashes`, worked out as Please does so that existing BUILD files keep passing. These digests ignore names
// and modes, so they serve for nothing else.

import { createHash } from "node:crypto";
import { openSync, readSync } from "node:fs";
import { inWalkOrder } from "../action/entry.ts";
import type { Config } from "../config/config.ts";
import { bareHash } from "../fs/digest.ts";
import { isWithin } from "../fs/paths.ts";
import { withDescriptor } from "../fs/read-write.ts";
import type { Graph } from "../graph/graph.ts";
import { spanOf, type Target } from "../graph/target.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import type { BuildResult } from "./build-result.ts";
import { withHelpers } from "./same-package.ts";

interface Hasher {
  update(data: Uint8Array): unknown;
  digest(): Uint8Array;
}

const HEX_LENGTH: Readonly<Record<string, number>> = { sha1: 40, sha256: 64, blake3: 64 };
/** With this label, a rule adds its own hint to the error for a mismatch. */
const HINT_LABEL = "hash_hint:";
const SYMLINK_BYTE = Uint8Array.of(2);

async function hasherFor(algorithm: string): Promise<() => Hasher> {
  if (!Object.hasOwn(HEX_LENGTH, algorithm)) {
    throw new Failure("config", `\`${algorithm}\` is not a hash function that plz has`, {
      hint: "use `sha256`, `sha1` or `blake3` in `[Build] HashFunction` and `HashCheckers`",
    });
  }
  if (algorithm !== "blake3") return () => createHash(algorithm);
  const { blake3 } = await import("@noble/hashes/blake3");
  return () => blake3.create({});
}

function feed(hasher: Hasher, path: string, chunk: Buffer): void {
  withDescriptor(openSync(path, "r"), (fd) => {
    for (let size = readSync(fd, chunk); size > 0; size = readSync(fd, chunk)) hasher.update(chunk.subarray(0, size));
  });
}

/** Gives every hex digest that `hashes` may hold for `algorithm`. The first is the preferred one. */
export async function outputHashes({ outs, entries }: BuildResult, algorithm: string): Promise<string[]> {
  const only = outs.length === 1 ? entries.find((entry) => entry.path === outs[0]) : undefined;
  if (only?.kind === "file" && algorithm === "sha256") return [only.digest];
  const create = await hasherFor(algorithm);
  const chunk = Buffer.allocUnsafe(1 << 20);
  const digests = outs.toSorted(compareText).map((out) => {
    const hasher = create();
    for (const entry of entries.filter(({ path }) => isWithin(path, out)).sort(inWalkOrder)) {
      if (entry.kind === "file") feed(hasher, entry.realPath, chunk);
      else if (entry.kind === "symlink") hasher.update(SYMLINK_BYTE);
    }
    return hasher.digest();
  });
  const combined = create();
  for (const digest of digests) combined.update(digest);
  const spellings = [...(only?.kind === "file" ? [] : [combined.digest()]), ...(only ? digests : [])];
  return spellings.map((digest) => Buffer.from(digest).toString("hex"));
}

/** Gives a failure unless one of the target's `hashes` matches. */
export async function checkHashes(built: BuildResult, config: Config): Promise<Failure | undefined> {
  const { target } = built;
  const wanted = target.hashes.map(bareHash);
  const preferred = config.text("Build.HashFunction");
  for (const algorithm of new Set([preferred, ...config.list("Build.HashCheckers")])) {
    if (!wanted.some((hash) => hash.length === HEX_LENGTH[algorithm])) continue;
    if ((await outputHashes(built, algorithm)).some((hash) => wanted.includes(hash))) return undefined;
  }
  const [actual] = await outputHashes(built, preferred);
  const advice = target.labels.find((label) => label.startsWith(HINT_LABEL))?.slice(HINT_LABEL.length);
  return new Failure("build", `the output of \`${target.label}\` does not match its \`hashes\``, {
    span: spanOf(target, target.hashes[0] ?? ""),
    notes: [{ message: `expected ${wanted.join(" or ")}` }, { message: `its ${preferred} is ${actual}` }],
    hint: [advice, `if the change is expected, run \`plz hash --update ${target.label.owner}\``]
      .filter(Boolean)
      .join("\n      "),
  });
}

/** A macro may hand its `hashes` to a helper, such as the step that downloads what it then unpacks. */
export function hashedTarget(graph: Graph, target: Target): Target {
  const parts = withHelpers(graph, target);
  return (
    parts.find(({ hashes }) => hashes.length > 0) ??
    parts.find(({ label }) => label.name.endsWith("#download")) ??
    target
  );
}
