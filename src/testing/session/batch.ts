// Runs one share of a shared session as one action, and says how each of its targets ended. See docs/rule-protocols.md.
import { cpSync, existsSync } from "node:fs";
import { ACTION_DIR, type Action } from "../../action/action.ts";
import { FileSet } from "../../action/entry.ts";
import type { Ended } from "../../engine/engine.ts";
import { sha256 } from "../../fs/digest.ts";
import { readFileIfPresent, removeTree, replaceFile } from "../../fs/read-write.ts";
import { plural } from "../../support/text.ts";
import type { PreparedTest, TestContext } from "../action.ts";
import { UPDATES_DIR } from "../file-updates.ts";
import { partOfSession } from "../impact/trace.ts";
import { isFault, type TestCase } from "../results.ts";
import { isUnfinished, RESULTS_FILE, readResults, TRACE_FILE } from "../verdict.ts";

const SESSION_FORMAT = 1;
const SESSION_FILE = ".plz/session.json";
const POLL_MS = 200;
/** These are set anew as each target's turn comes. */
const TARGET_VARIABLE = /^(DATA(_.*)?|NAME|PKG|PKG_DIR)$/;

export interface Share {
  /** No two that run at one time have the same. */
  readonly directoryNumber: number;
  /** The same for all shares of one run of a session. */
  readonly runId: string;
  readonly index: number;
  readonly count: number;
  /** All of them are collected. */
  readonly members: readonly PreparedTest[];
  readonly running: readonly [PreparedTest, ...PreparedTest[]];
}

export interface MemberEnd {
  readonly ended: Ended;
  readonly cases: readonly TestCase[];
  /** It was what ended the whole share. */
  readonly hasCrashed: boolean;
  /** Puts into `dir` what the target would have left there if it had run alone. */
  deliver(dir: string): void;
}

function describe({ members, running, index, count, runId }: Share): string {
  const describeMember = (test: PreparedTest): object => {
    const { env } = test.action;
    const own = Object.entries(env).filter(([name, value]) => TARGET_VARIABLE.test(name) && !value.includes("\0"));
    return { TEST: env.TEST?.slice(ACTION_DIR.length + 1), run: running.includes(test), env: Object.fromEntries(own) };
  };
  return JSON.stringify({
    format: SESSION_FORMAT,
    id: runId,
    share: index,
    shares: count,
    members: members.map(describeMember),
  });
}

function batchAction(share: Share, realPath: string): Action {
  const text = describe(share);
  replaceFile(realPath, text);
  const file = {
    kind: "file",
    path: SESSION_FILE,
    digest: sha256(text),
    size: Buffer.byteLength(text),
    executable: false,
  } as const;
  const first = share.running[0].action;
  const union = <T>(part: (action: Action) => readonly T[]): T[] => [
    ...new Set([...share.running, ...share.members].flatMap(({ action }) => part(action))),
  ];
  return {
    ...first,
    env: {
      ...first.env,
      PLZ_TEST_SESSION: `${ACTION_DIR}/${SESSION_FILE}`,
      UNSTAGED_INPUTS: union(({ env }) => env.UNSTAGED_INPUTS?.split("\n").filter(Boolean) ?? []).join("\n"),
    },
    inputs: [new FileSet([{ ...file, realPath }]), ...union(({ inputs }) => inputs)],
    tools: union(({ tools }) => tools),
    programs: union(({ programs }) => programs),
    optionalOutputs: union(({ optionalOutputs }) => optionalOutputs),
    // Each target's time limit is kept by watching the share's directory, which must therefore be here.
    executionPolicy: "private",
    worker: undefined,
  };
}

/** The runner writes there the index of the member that it is working on, or -1. */
function currentMember({ members }: Share, dir: string): PreparedTest | undefined {
  return members[Number.parseInt(readFileIfPresent(`${dir}/${RESULTS_FILE}/current`)?.toString() ?? "", 10)];
}

/** Aborts once one target has had all its time. What belongs to no target may take as long as the longest may. */
function watchTimeLimits(share: Share, dir: string): { signal: AbortSignal; stop(): void } {
  const controller = new AbortController();
  const spentMs = new Map<PreparedTest | undefined, number>();
  const limitOf = ({ settings }: PreparedTest): number => settings.timeout || Infinity;
  const timer = setInterval(() => {
    if (!existsSync(`${dir}/${SESSION_FILE}`)) return;
    const current = currentMember(share, dir);
    const spent = (spentMs.get(current) ?? 0) + POLL_MS;
    spentMs.set(current, spent);
    if (spent > 1000 * (current ? limitOf(current) : Math.max(...share.running.map(limitOf)))) controller.abort();
  }, POLL_MS);
  return { signal: controller.signal, stop: () => clearInterval(timer) };
}

/** A running target that is not in the answer did not get its turn. One that only had to be collected may be in it. */
export async function runShare({ graph, engine }: TestContext, share: Share): Promise<Map<PreparedTest, MemberEnd>> {
  const { members, running } = share;
  const base = `plz-out/tmp/_session_${share.directoryNumber}._test`;
  const [workDir, outDir] = [`${base}/run_1`, `${base}/outputs`];
  const outputs = `${graph.root}/${outDir}`;
  removeTree(`${graph.root}/${workDir}`);
  const timeLimit = watchTimeLimits(share, `${graph.root}/${workDir}`);
  const others = running.length > 1 ? ` with ${plural(running.length - 1, "other target")}` : "";
  const { entries: _, ...whole } = await engine
    .run({
      task: { label: running[0].target.label, step: "test", description: `Testing${others}...`, isBatch: true },
      action: batchAction(share, `${graph.root}/${base}/session.json`),
      workDir,
      outDir,
      force: "it is a share of a session",
      cacheable: false,
      timeLimit: timeLimit.signal,
    })
    .finally(timeLimit.stop);

  const resultsOf = (test: PreparedTest): string => `${outputs}/${RESULTS_FILE}/${members.indexOf(test)}`;
  const written = new Map(
    await Promise.all(running.map(async (test) => [test, await readResults(resultsOf(test))] as const)),
  );
  const trace = readFileIfPresent(`${outputs}/${TRACE_FILE}`)?.toString();
  const culprit = currentMember(share, outputs);
  const isExplained = culprit !== undefined || [...written.values()].some(({ cases }) => cases?.some(isFault));
  const ends = new Map<PreparedTest, MemberEnd>();
  const end = (test: PreparedTest, change: Partial<Ended>): void => {
    const cases = written.get(test)?.cases ?? [];
    const isFirst = ends.size === 0;
    const milliseconds =
      change.status === undefined ? whole.milliseconds : 1000 * cases.reduce((sum, each) => sum + each.seconds, 0);
    const deliver = (dir: string): void => {
      const own = test.action.optionalOutputs.filter(
        (path) => path !== RESULTS_FILE && path !== TRACE_FILE && (isFirst || path !== UPDATES_DIR),
      );
      const copies = [[resultsOf(test), RESULTS_FILE], ...own.map((path) => [`${outputs}/${path}`, path])] as const;
      for (const [from, to] of copies) if (existsSync(from)) cpSync(from, `${dir}/${to}`, { recursive: true });
      if (trace !== undefined) replaceFile(`${dir}/${TRACE_FILE}`, partOfSession(trace, members.indexOf(test)));
    };
    ends.set(test, { ended: { ...whole, milliseconds, ...change }, cases, hasCrashed: test === culprit, deliver });
  };
  for (const [test, { cases }] of written) {
    if (!cases || cases.some(isUnfinished) || test === culprit) continue;
    // A failure of the whole process that no target explains, as when a plugin objects at the end, is everyone's.
    const hasFailed = cases.some(isFault);
    const quiet = hasFailed || running.length === 1 ? {} : { stdout: "", stderr: "", output: "" };
    end(
      test,
      isExplained || whole.status === 0 ? { ...quiet, status: Number(hasFailed), signal: null, timedOut: false } : {},
    );
  }
  if (culprit) end(culprit, {});
  else if (ends.size === 0) for (const test of running) end(test, {});
  return ends;
}
