// What this checkout has seen of each test. It decides the order of tests and the advice, and never spares a run.
import { Journal } from "../engine/state/journal.ts";
import { STATE_DIR } from "../engine/state/state.ts";
import type { Label } from "../graph/label.ts";

export interface TestRecord {
  /** Of its last whole run. */
  readonly seconds?: number;
  /** Its last run failed. */
  readonly hasFailed?: boolean;
  /** It has passed here, or we have already looked for why it does not. */
  readonly needsNoDiagnosis?: boolean;
  /** The cases that failed alone, but passed with the whole suite collected. */
  readonly failOnlyAlone?: readonly string[];
}

export class TestHistory {
  readonly #journal: Journal;

  constructor(root: string) {
    this.#journal = new Journal(`${root}/${STATE_DIR}/tests`);
  }

  of(label: Label): TestRecord {
    return JSON.parse(this.#journal.get(label.text)?.toString() ?? "{}");
  }

  update(label: Label, change: TestRecord): void {
    this.#journal.set(label.text, Buffer.from(JSON.stringify({ ...this.of(label), ...change })));
  }

  /** Call it while the checkout is locked. */
  save(): void {
    this.#journal.flush();
  }
}
