import { copyFileSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CONFIG_FILE_NAME } from "../../config/load.ts";
import { type FileSystem, realFileSystem } from "../../fs/file-system.ts";
import { type Declarations, declarationsOf, perhapsRedeclared, redeclared, usersOfFiles } from "../../query/changes.ts";
import { distances, reversed, sortedLabels } from "../../query/dependencies.ts";
import { branchPoint, exportRevision, filesChangedIn, filesChangedSince } from "../../query/git.ts";
import { Failure } from "../../support/failure.ts";
import { type Session, withSession } from "../session.ts";
import { defineQuery, levelLimit, Query } from "./define-query.ts";

const DEPENDEE_LEVELS = new Map([
  ["none", 0],
  ["direct", 1],
  ["transitive", -1],
]);

function levelOfDependees(name: string): number {
  const level = DEPENDEE_LEVELS.get(name);
  if (level !== undefined) return level;
  throw new Failure("usage", `\`--include_dependees\` cannot be \`${name}\``, {
    hint: "give none, direct or transitive",
  });
}

/** Settings that git ignores, such as `.plzconfig.local`, hold for both revisions. */
function copyLocalSettings(root: string, earlierRoot: string, changed: readonly string[]): void {
  for (const name of readdirSync(root)) {
    const isLocal =
      name.startsWith(CONFIG_FILE_NAME) && !changed.includes(name) && !existsSync(join(earlierRoot, name));
    if (isLocal && realFileSystem.kind(join(root, name)) === "file")
      copyFileSync(join(root, name), join(earlierRoot, name));
  }
}

/** Loads a copy of an earlier revision. Whatever cannot be loaded there is left out, and so counts as changed. */
async function declarationsAt(
  { invocation, session }: Query,
  commit: string,
  changed: readonly string[],
): Promise<Declarations> {
  const scratch = mkdtempSync(join(tmpdir(), "plz-changes-"));
  try {
    const root = exportRevision(session.root, commit, scratch);
    if (!existsSync(join(root, CONFIG_FILE_NAME))) return { environment: "", hashes: new Map() };
    copyLocalSettings(session.root, root, changed);
    const earlier = {
      ...invocation,
      globals: { ...invocation.globals, repo_root: root, keep_going: true, verbosity: "error" },
    };
    // The copy is not a git checkout, so `git_commit()` and its kin are answered by the real one.
    const fs: FileSystem = { ...realFileSystem, exec: (argv) => realFileSystem.exec(argv, session.root) };
    const load = async (old: Session) => {
      const query = new Query(old, earlier);
      // Following the links brings in the packages of subrepos.
      await query.links(await query.everything());
      return declarationsOf(old.config, old.graph);
    };
    return await withSession(earlier, load, { fs });
  } catch (error) {
    if (!(error instanceof Failure && error.kind === "config")) throw error;
    return { environment: "", hashes: new Map() };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

export const changes = defineQuery({
  summary: "Print the targets that a set of edits affects",
  usage: "[FLAGS] [FILE...]",
  description:
    "With no files, compares the working tree with the commit where this branch left `--since`.\n" +
    "The working tree is never changed. Targets labelled `manual` are left out.",
  example: "plz query changes --since origin/main --level -1 | plz test -",
  flags: {
    since: { type: "text", short: "s", value: "REVISION", help: "What to compare with; origin/master by default" },
    level: { type: "integer", help: "Add dependents up to this many steps; 0 by default, and -1 is no limit" },
    in: { type: "text", value: "REVISIONS", help: "Take the files that one commit, or a range such as a..b, changed" },
    inexact: { type: "switch", help: "Go by the changed files alone, without loading the earlier revision" },
    include_subrepos: { type: "switch", help: "Also print targets of subrepos" },
    include_dependees: { type: "text", hidden: true, help: "none, direct or transitive: older names for --level" },
  },
  async answer(query) {
    const { flags, session } = query;
    const { graph, root, config } = session;
    const level = flags.level ?? levelOfDependees(flags.include_dependees ?? "none");
    const named =
      query.args.length > 0 ? query.files() : flags.in === undefined ? undefined : filesChangedIn(root, flags.in);
    const base = named ? "" : branchPoint(root, flags.since ?? "origin/master");
    const files = named ?? filesChangedSince(root, base);
    if (files.length === 0) return [];

    const exact = !named && !flags.inexact;
    const before = exact ? await declarationsAt(query as Query, base, files) : undefined;
    const links = await query.allLinks();
    const edited = usersOfFiles(graph, files);
    const declared = before
      ? redeclared(before, declarationsOf(config, graph))
      : perhapsRedeclared(graph, links, files, edited);
    const affected = sortedLabels(distances(reversed(links), [...edited, ...declared], levelLimit(level)).keys());
    return query.selected(
      affected.filter((label) => flags.include_subrepos || label.subrepo === ""),
      { manual: false },
    );
  },
});
