import assert from "node:assert/strict";
import { parse } from "../../src/lang/index.ts";
import { succeeded } from "../harness/process.ts";

/** Tidies, and asserts that a second run finds nothing to do. Gives what the first printed. */
export async function tidy(repo) {
  const { stderr } = succeeded(await repo.plz("tidy"));
  const second = await repo.plz("tidy", "--check");
  assert.deepEqual([second.stdout, second.status], ["", 0], second.stderr);
  return stderr;
}

const literal = (node) => (node.kind === "list" ? node.items.map(literal) : node.value);

/** The calls in a package's BUILD file, by name, each with its `rule` and its arguments. */
export function rulesIn(repo, pkg) {
  const calls = parse({ path: "BUILD", text: repo.read(`./${pkg}/BUILD`) }).map(({ value }) => value);
  const rules = calls.map(({ callee, args }) => ({
    rule: callee.name,
    ...Object.fromEntries(args.map(({ name, value }) => [name, literal(value)])),
  }));
  return Object.fromEntries(rules.map((rule) => [rule.name, rule]));
}

export const output = async (repo, ...args) => succeeded(await repo.plz("run", ...args)).stdout.trim();

export const program = (body) => `${body}\nif __name__ == "__main__":\n    pass\n`;

export function withoutConfig(repo) {
  repo.remove(".plzconfig");
  return repo;
}

/** Commits all that is in the repository, which becomes a git checkout if it is none. Gives a way to run git there. */
export async function commitAll(repo) {
  const git = async (...args) =>
    succeeded(await repo.exec(["git", "-c", "user.name=t", "-c", "user.email=t@example.invalid", ...args]));
  await git("init", "-q", "-b", "main");
  await git("add", "-A");
  await git("commit", "-qm", "work", "--allow-empty");
  return git;
}

export const pyproject = (name, dependencies = [], rest = "") =>
  `[project]\nname = "${name}"\nversion = "1.0"\nrequires-python = ">=3.9"\ndependencies = ${JSON.stringify(dependencies)}\n${rest}\n`;
