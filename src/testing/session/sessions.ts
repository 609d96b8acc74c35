// Gathers the tests that have no cached result into shares of their sessions, and runs those.
import { randomUUID } from "node:crypto";
import { availableParallelism } from "node:os";
import type { Ended } from "../../engine/engine.ts";
import { compareLabels } from "../../graph/label.ts";
import { addTo } from "../../support/collections.ts";
import type { PreparedTest, TestContext, TestOptions, TestTarget } from "../action.ts";
import type { TestHistory } from "../history.ts";
import { runShare } from "./batch.ts";
import { candidatesFor, membersAmong, type SessionId, sessionName, sessionOf } from "./members.ts";

interface Waiting {
  readonly test: PreparedTest;
  readonly dir: string;
  resolve(ended: Ended): void;
  reject(error: unknown): void;
}

export class SharedSessions {
  readonly #context: TestContext;
  readonly #options: TestOptions;
  readonly #history: TestHistory;
  /** The tests that may yet need a run. A round begins when all of them are waiting for one. */
  readonly #unfinished: Set<TestTarget>;
  #waiting: Waiting[] = [];
  readonly #members = new Map<string, Promise<PreparedTest[]>>();
  /** Collecting these ends the process, so they are left out of later rounds. */
  readonly #crashers = new Set<TestTarget>();
  #isRunning = false;
  #directories = 0;

  constructor(context: TestContext, tests: readonly TestTarget[], options: TestOptions, history: TestHistory) {
    this.#context = context;
    this.#options = options;
    this.#history = history;
    this.#unfinished = new Set(tests);
  }

  /** Runs the test in its session, and leaves its outputs in `dir`. */
  run(test: PreparedTest, dir: string): Promise<Ended> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ test, dir, resolve, reject });
      this.#startIfReady();
    });
  }

  /** Call for every test, once it will ask for no more runs. */
  finish(target: TestTarget): void {
    this.#unfinished.delete(target);
    this.#startIfReady();
  }

  #startIfReady(): void {
    if (this.#isRunning || this.#waiting.length === 0 || this.#waiting.length < this.#unfinished.size) return;
    // With `--num_runs`, a target waits several times, and gets one run in each round.
    const round = [...new Map(this.#waiting.map((each) => [each.test.target, each])).values()];
    if (round.length < this.#unfinished.size) return;
    this.#waiting = this.#waiting.filter((each) => !round.includes(each));
    [this.#isRunning, this.#directories] = [true, 0];
    this.#runRound(round)
      .catch((error) => round.map(({ reject }) => reject(error)))
      .finally(() => {
        this.#isRunning = false;
        this.#startIfReady();
      });
  }

  async #runRound(round: readonly Waiting[]): Promise<void> {
    const [byKey, ids] = [new Map<string, Waiting[]>(), new Map<string, SessionId>()];
    for (const each of round) {
      const id = sessionOf(each.test, sessionName(each.test.target, this.#options) ?? "");
      addTo(byKey, id.key, each);
      ids.set(id.key, id);
    }
    await Promise.all([...ids.values()].map((id) => this.#runSession(id, byKey.get(id.key) ?? [])));
  }

  async #runSession(id: SessionId, waiting: readonly Waiting[]): Promise<void> {
    const context = this.#context;
    const named = new Set(waiting.map(({ test }) => test.target));
    const others = async (): Promise<PreparedTest[]> => {
      const candidates = (await candidatesFor(context, id)).filter((target) => !named.has(target));
      return [...(await membersAmong(context, candidates, id, this.#options)), ...waiting.map(({ test }) => test)];
    };
    if (!this.#members.has(id.key)) this.#members.set(id.key, others());
    const known = (await this.#members.get(id.key)) ?? [];
    const members = [
      ...waiting.map(({ test }) => test),
      ...known.filter(({ target }) => !named.has(target) && !this.#crashers.has(target)),
    ].sort((a, b) => compareLabels(a.target.label, b.target.label));

    const shares = this.#divide(waiting);
    const runId = randomUUID().replaceAll("-", "");
    const runOne = async (share: readonly Waiting[], index: number): Promise<void> => {
      const running = share.map(({ test }) => test) as [PreparedTest];
      const place = { directoryNumber: this.#directories++, runId, index, count: shares.length };
      const ends = await runShare(context, { ...place, members, running });
      for (const [test, { hasCrashed }] of ends) if (hasCrashed) this.#crashers.add(test.target);
      for (const each of share) {
        const end = ends.get(each.test);
        end?.deliver(each.dir);
        if (end) each.resolve(end.ended);
        else this.#waiting.push(each);
      }
    };
    await Promise.all(shares.map(runOne));
  }

  /** The longest goes first, each to the share that has least to do. */
  #divide(waiting: readonly Waiting[]): Waiting[][] {
    const count = Math.min(waiting.length, this.#context.engine.threads, availableParallelism());
    const shares = Array.from({ length: count }, () => ({ seconds: 0, tests: [] as Waiting[] }));
    const secondsOf = ({ test }: Waiting): number => (this.#history.of(test.target.label).seconds ?? 1) + 0.001;
    for (const each of waiting.toSorted((a, b) => secondsOf(b) - secondsOf(a))) {
      const lightest = shares.reduce((best, share) => (share.seconds < best.seconds ? share : best));
      lightest.seconds += secondsOf(each);
      lightest.tests.push(each);
    }
    return shares.map(({ tests }) => tests);
  }
}
