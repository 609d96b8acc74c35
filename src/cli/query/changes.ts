import type { FileSystem } from "../../fs/file-system.ts";
import { affectedTargets, type Declarations, declarationsAt, declarationsOf } from "../../query/changes.ts";
import { branchPoint, filesChangedIn, filesChangedSince } from "../../query/git.ts";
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

async function loadDeclarations({ invocation }: Query, root: string, fs: FileSystem): Promise<Declarations> {
  const globals = { ...invocation.globals, repo_root: root, keep_going: true, verbosity: "error" };
  const load = async (session: Session) => {
    const query = new Query(session, { ...invocation, globals });
    // Following the dependencies loads the packages of subrepos.
    await query.depMap(await query.everything());
    return declarationsOf(session.config, session.graph);
  };
  return withSession({ ...invocation, globals }, load, { fs });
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
    const load = (copy: string, fs: FileSystem) => loadDeclarations(query as Query, copy, fs);
    const before = exact ? await declarationsAt(root, base, files, load) : undefined;
    const affected = affectedTargets(graph, config, await query.wholeDepMap(), files, before, levelLimit(level));
    return query.selected(
      affected.filter((label) => flags.include_subrepos || label.subrepo === ""),
      { manual: false },
    );
  },
});
