// `plz test --impacted`: decides from the records which tests an edit cannot have changed, and records those that run.
import { actionKey } from "../../action/action.ts";
import type { Need } from "../../engine/engine.ts";
import { explainChange, listChanges, summarizeAction } from "../../engine/state/explain.ts";
import type { PreparedTest, TestContext } from "../action.ts";
import type { TestAttempt, TestCase } from "../results.ts";
import { COVERAGE_FILE } from "../verdict.ts";
import { type Outliner, Outliners } from "./outlines.ts";
import { changesSince, dependencesOf, type ImpactRecord } from "./record.ts";
import { type DividedInputs, divideInputs } from "./sources.ts";
import {
  cachedRecords,
  cacheRecord,
  type LastRecord,
  lastRecordPath,
  readLastRecord,
  saveLastRecord,
} from "./store.ts";
import { readTrace } from "./trace.ts";

interface Pass {
  /** Empty if the test left none. */
  readonly trace: string;
  readonly cases: readonly TestCase[];
  readonly coverage: string | undefined;
}

/** One test of one command. */
export class TrackedTest {
  readonly #context: TestContext;
  readonly #lastPath: string;
  readonly #actionKey: string;
  readonly #inputs: DividedInputs;
  readonly #outliner: Outliner;
  readonly #hasFailed: boolean;
  /** The record that still holds, once one has been found. */
  #standing: ImpactRecord | undefined;
  #pass: Pass | undefined;

  constructor(context: TestContext, test: PreparedTest, inputs: DividedInputs, outliner: Outliner, hasFailed: boolean) {
    this.#context = context;
    this.#lastPath = lastRecordPath(test.target, test.action.optionalOutputs.includes(COVERAGE_FILE));
    this.#actionKey = actionKey(test.action);
    this.#inputs = inputs;
    this.#outliner = outliner;
    this.#hasFailed = hasFailed;
  }

  /** Call it when the test has no pass for exactly its inputs. */
  async need(): Promise<Need> {
    // The cause may be something that no record shows.
    if (this.#hasFailed) return { isNeeded: true, reason: "it failed last time" };
    const reason = await this.#findStanding();
    return this.#standing
      ? { isNeeded: false, reason: "nothing that it ran or read has changed" }
      : { isNeeded: true, reason };
  }

  /** Whether a pass for exactly the test's inputs would add nothing to the records. */
  async isRecorded(): Promise<boolean> {
    const last = this.#readLast();
    if (last?.key === this.#inputs.key && last.record.passedAs === this.#actionKey) return true;
    await this.#findStanding();
    return this.#standing !== undefined;
  }

  /** What the standing record says of the pass that it was made from. */
  async earlierPass(): Promise<Pick<TestAttempt, "cases" | "coverage">> {
    const { cases, coverage } = this.#standing as ImpactRecord;
    const spared = {
      outcome: "not-impacted",
      message: "it passed before, and nothing that it used has changed",
    } as const;
    return {
      cases: cases.map((each) => ({ ...each, ...(each.outcome === "passed" && spared), seconds: 0 })),
      coverage: coverage
        ? (await import("../coverage/readers.ts")).readCoverage(coverage, this.#context.graph.root)
        : undefined,
    };
  }

  notePass(pass: Pass): void {
    this.#pass = pass;
  }

  async save(): Promise<void> {
    if (!this.#pass) return;
    const { cases, coverage } = this.#pass;
    const { sources } = this.#inputs;
    const trace = readTrace(this.#pass.trace, new Set(sources.keys()));
    const files = await dependencesOf(trace, sources, this.#outliner);
    const record: ImpactRecord = {
      passedAs: this.#actionKey,
      // Coverage is by line, so it holds only while its files keep all their bytes.
      files: coverage === undefined ? files : files.map((file) => ({ ...file, shape: undefined })),
      incomplete: trace.incomplete,
      cases: cases.map(({ classname, name, outcome, message }) => ({ classname, name, outcome, message })),
      coverage,
    };
    await this.#saveLast(record);
    await cacheRecord(await this.#context.engine.notes(), this.#inputs, record);
  }

  /** Finds a record that holds, or else says why the nearest record does not hold. */
  async #findStanding(): Promise<string> {
    const last = this.#readLast();
    const own = last?.key === this.#inputs.key ? last.record : undefined;
    let reason = own && (await this.#objection(own));
    if (own && reason === undefined) this.#standing = own;
    for await (const record of this.#standing ? [] : cachedRecords(await this.#context.engine.notes(), this.#inputs)) {
      const objection = await this.#objection(record);
      reason ??= objection;
      if (objection !== undefined) continue;
      this.#standing = record;
      await this.#saveLast(record);
      break;
    }
    return reason ?? (last ? explainChange(last.summary, summarizeAction(this.#inputs.rest)) : "it has no record yet");
  }

  async #objection(record: ImpactRecord): Promise<string | undefined> {
    const changes = await changesSince(record, this.#inputs.sources, this.#outliner);
    if (changes.length > 0) return listChanges(changes);
    return record.incomplete && `its record is incomplete: ${record.incomplete}`;
  }

  #readLast(): LastRecord | undefined {
    return readLastRecord(this.#context.graph.root, this.#lastPath);
  }

  async #saveLast(record: ImpactRecord): Promise<void> {
    const { engine, graph } = this.#context;
    const { key, rest } = this.#inputs;
    saveLastRecord(await engine.notes(), graph.root, this.#lastPath, { key, summary: summarizeAction(rest), record });
  }
}

export class ImpactTracker {
  readonly #context: TestContext;
  readonly #outliners: Outliners;
  readonly #tracked: TrackedTest[] = [];

  constructor(context: TestContext) {
    this.#context = context;
    this.#outliners = new Outliners(context);
  }

  /** Gives the test as it is, and untracked, if a record cannot stand for its outputs. */
  async track(given: PreparedTest, hasFailed = false): Promise<{ test: PreparedTest; tracked?: TrackedTest }> {
    const { action, settings } = given;
    if (!settings.impact || settings.outputs.length > 0) return { test: given };
    const executor = await this.#context.engine.remoteIdentity(action);
    // A trace cannot change a result, so one pass serves runs with and without. But only keyed variables are sent away.
    const field = executor === undefined ? "unkeyedEnv" : "env";
    const test = { ...given, action: { ...action, [field]: { ...action[field], PLZ_TEST_TRACE: "true" } } };
    const inputs = divideInputs({ ...action, salt: `${action.salt} ${executor ?? ""}` }, settings.impact.suffix);
    const outliner = this.#outliners.for(given, settings.impact.outline);
    const tracked = new TrackedTest(this.#context, test, inputs, outliner, hasFailed);
    this.#tracked.push(tracked);
    return { test, tracked };
  }

  /** It comes after all the tests, so that their sources are outlined together. */
  async save(): Promise<void> {
    await Promise.all(this.#tracked.map((each) => each.save()));
  }
}
