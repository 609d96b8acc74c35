import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { sha256 } from "../../src/fs/digest.ts";
import { run, succeeded } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";

const NAME_PARTS = ["a", "lib", "two words", "café", "日本", "🐍", "-dash", "x".repeat(70), ".hidden"];

function content(random) {
  const size = random.pick([
    0,
    1,
    30,
    700,
    40_000,
    70_000,
    ...(random.chance(0.1) ? [2 ** 20, 2 ** 20 + 1, 2_500_000] : []),
  ]);
  return Buffer.alloc(size, random.bytes(random.pick([1, 20, 50_000])));
}

/** Files of awkward names and sizes, some of which compress. */
export function randomFiles(random) {
  return Array.from({ length: random.below(12) + 1 }, (_, i) => ({
    name: `${Array.from({ length: random.below(3) + 1 }, () => random.pick(NAME_PARTS)).join("/")}.${i}`,
    bytes: content(random),
    executable: random.chance(0.3),
  }));
}

/** The form in which `describeTree` and the tests' Python give files. */
export const describeFiles = (files) =>
  Object.fromEntries(files.map(({ name, bytes, executable }) => [name, `${executable ? 755 : 644} ${sha256(bytes)}`]));

export function describeTree(root) {
  const tree = {};
  for (const entry of readdirSync(root, { withFileTypes: true })) {
    const path = join(root, entry.name);
    if (entry.isDirectory()) {
      for (const [name, what] of Object.entries(describeTree(path))) tree[`${entry.name}/${name}`] = what;
    } else if (entry.isSymbolicLink()) {
      tree[relative(root, path)] = `-> ${readlinkSync(path)}`;
    } else {
      tree[relative(root, path)] = `${(lstatSync(path).mode & 0o777).toString(8)} ${sha256(readFileSync(path))}`;
    }
  }
  return tree;
}

/** Runs Python text and gives the JSON that it prints, if any. */
export async function python(code, ...args) {
  const { stdout } = succeeded(await run([PYTHON, "-X", "utf8", "-Sc", code, ...args]));
  return stdout && JSON.parse(stdout);
}
