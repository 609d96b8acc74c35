// What `plz query changes`, `plz cover --incremental` and `plz gc` ask of git. Nothing here writes to the working tree.
import { spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { Failure } from "../support/failure.ts";

interface GitOptions {
  readonly env?: Readonly<Record<string, string>>;
  readonly hint?: string;
  readonly input?: string;
}

function git(cwd: string, args: readonly string[], { env, hint, input }: GitOptions = {}): string {
  const result = spawnSync("git", args, {
    cwd,
    input,
    env: { ...process.env, ...env },
    encoding: "utf8",
    maxBuffer: 1 << 30,
  });
  if (result.status === 0) return result.stdout;
  throw new Failure("usage", `\`git ${args.join(" ")}\` failed`, {
    output: result.error?.message ?? result.stderr,
    hint: hint ?? "without git, name the changed files: `plz query changes FILE...`",
  });
}

const paths = (listing: string): string[] => listing.split("\0").filter((path) => path && !path.startsWith("plz-out/"));
const NAMES = ["--name-only", "--no-renames", "--relative", "-z"];

/** The commit where this branch left `revision`. */
export function branchPoint(root: string, revision: string, outsideGit: GitOptions = {}): string {
  git(root, ["rev-parse", "--git-dir"], outsideGit);
  const hint = "name the revision to compare with, as in `--since origin/main`; a shallow clone must reach back to it";
  return git(root, ["merge-base", "--end-of-options", revision, "HEAD"], { hint }).trim();
}

/** Committed, edited, deleted and untracked files alike. */
export function filesChangedSince(root: string, commit: string): string[] {
  const untracked = git(root, ["ls-files", "--others", "--exclude-standard", "-z"]);
  return paths(git(root, ["diff", ...NAMES, commit, "--"]) + untracked);
}

/** In one commit, or in a range such as `a..b`. */
export function filesChangedIn(root: string, revisions: string): string[] {
  const command = revisions.includes("..") ? ["diff"] : ["show", "--format=", "--first-parent"];
  const hint = "give one commit, or a range such as `main..HEAD`";
  return paths(git(root, [...command, ...NAMES, "--end-of-options", revisions, "--"], { hint }));
}

/** Writes what `root` held at `commit` below the empty directory `scratch`, through an index of its own. */
export function exportRevision(root: string, commit: string, scratch: string): string {
  const top = join(scratch, "tree");
  mkdirSync(top);
  const env = {
    GIT_DIR: git(root, ["rev-parse", "--absolute-git-dir"]).trimEnd(),
    GIT_WORK_TREE: top,
    GIT_INDEX_FILE: join(scratch, "index"),
    GIT_LFS_SKIP_SMUDGE: "1",
  };
  const plain = ["sparseCheckout", "splitIndex", "fsmonitor"].flatMap((feature) => ["-c", `core.${feature}=false`]);
  git(top, [...plain, "read-tree", commit], { env });
  git(top, [...plain, "checkout-index", "--all"], { env });
  return join(top, git(root, ["rev-parse", "--show-prefix"]).trimEnd());
}

/** The lines of `path` that are new since `commit`, counted from 1. Undefined if all are, as git does not track it. */
export function linesChangedSince(root: string, commit: string, path: string): number[] | undefined {
  const literal = { env: { GIT_LITERAL_PATHSPECS: "1" } };
  const diff = git(root, ["diff", "--unified=0", "--no-color", "--no-ext-diff", commit, "--", path], literal);
  if (diff === "") return undefined;
  return [...diff.matchAll(/^@@ -\S+ \+(\d+)(?:,(\d+))? @@/gm)].flatMap(([, first, count = 1]) =>
    Array.from({ length: Number(count) }, (_, offset) => Number(first) + offset),
  );
}

/** Stages the removal of the files that git tracks. */
export function removeFromIndex(root: string, files: readonly string[]): void {
  git(root, ["update-index", "--force-remove", "-z", "--stdin"], {
    input: files.join("\0"),
    hint: "leave out `--git`",
  });
}
