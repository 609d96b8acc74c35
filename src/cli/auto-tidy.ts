// With `[Tidy] Auto`, a command brings the BUILD files up to date before it reads them.
import { realFileSystem } from "../fs/file-system.ts";
import { unobserved } from "../incremental/node.ts";
import { Failure } from "../support/failure.ts";
import { plural } from "../support/text.ts";
import type { FileChange } from "../tidy/file-change.ts";
import { type Session, type SessionContext, type SessionOptions, withSession } from "./session.ts";

interface Options extends SessionOptions {
  /** Called before anything is said about the BUILD files. */
  readonly beforeReport?: () => void;
}

const OUT_OF_DATE = Symbol("the BUILD files may be out of date");
const MOST_NAMED = 3;

const isCI = (): boolean => !["", "0", "false"].includes(process.env.CI?.toLowerCase() ?? "");

async function recordOf({ checkout }: SessionContext, { root }: Session) {
  return (await import("../tidy/record.ts")).recordedTree(root, checkout?.files ?? realFileSystem);
}

async function isUpToDate(context: SessionContext, session: Session): Promise<boolean> {
  if (!session.config.boolean("Tidy.Auto")) return true;
  const tree = await recordOf(context, session);
  if (!tree || !(await tree.isCurrent(session.config))) return false;
  // A server remembers the new stamps.
  if (tree.hasNewStamps && !context.checkout)
    (await import("../tidy/record.ts")).writeRecord(session.root, tree.record);
  return true;
}

function describe(changes: readonly FileChange[]): string {
  const named = changes.slice(0, MOST_NAMED).map(({ path, before, after }) => {
    return `${before === undefined ? "created" : after === undefined ? "removed" : "updated"} ${path}`;
  });
  const more = changes.length - named.length;
  return `Tidy ${named.join(", ")}${more > 0 ? ` and ${plural(more, "other BUILD file")}` : ""}\n`;
}

async function tidy(context: SessionContext, session: Session, beforeReport: () => void): Promise<void> {
  const [{ planTidy, warningKey }, { applyChange, unifiedDiff }, { writeRecord }] = await Promise.all([
    import("../tidy/plan.ts"),
    import("../tidy/file-change.ts"),
    import("../tidy/record.ts"),
  ]);
  const plan = await planTidy(session, [""]).catch((error: unknown) => {
    // The command may well not need the broken file, and says more about it if it does.
    if (!(error instanceof Failure) || isCI() || context.signal.aborted) throw error;
    beforeReport();
    session.reporter.warn(new Failure("parse", `the BUILD files were not updated: ${error.message}`, error.details));
  });
  if (!plan) return;
  const { changes } = plan;
  const shown = (await recordOf(context, session))?.record.warnings ?? [];
  const warnings = plan.warnings.filter((warning) => !shown.includes(warningKey(warning)));
  if (changes.length + warnings.length > 0) beforeReport();
  for (const warning of warnings) session.reporter.warn(warning);
  if (changes.length > 0 && isCI()) {
    throw new Failure("usage", `${plural(changes.length, "BUILD file is", "BUILD files are")} out of date`, {
      output: (await Promise.all(changes.map(unifiedDiff))).join(""),
      hint: "run `plz tidy` and commit what it writes; nothing is changed while `CI` is set",
    });
  }
  for (const change of changes) applyChange(session.root, change);
  if (changes.length > 0) context.terminal.err(describe(changes));
  writeRecord(session.root, plan.record());
}

/** `withSession`, for the commands that build. */
export async function withTidySession<T>(
  context: SessionContext,
  work: (session: Session) => Promise<T>,
  { beforeReport = () => {}, ...options }: Options = {},
): Promise<T> {
  const first = await withSession(
    context,
    async (session) => ((await isUpToDate(context, session)) ? work(session) : OUT_OF_DATE),
    options,
  );
  if (first !== OUT_OF_DATE) return first;
  // `plz watch` must not take tidy's own writing for an edit.
  const forHost = { ...context, globals: { ...context.globals, arch: undefined } };
  await unobserved(() => withSession(forHost, (session) => tidy(context, session, beforeReport)));
  // Asking again is how it learns which folders to watch.
  return withSession(
    context,
    async (session) => {
      if (context.checkout) await isUpToDate(context, session);
      return work(session);
    },
    options,
  );
}
