// Has a test's own tool outline its sources. Each version of a file is outlined once, and many at a time.
import { readFileSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { ACTION_DIR, type Action, actionKey, REPO_ROOT } from "../../action/action.ts";
import { FileSet } from "../../action/entry.ts";
import { sharedVariables } from "../../engine/workers/shared-variables.ts";
import { sha256 } from "../../fs/digest.ts";
import { untracked } from "../../incremental/node.ts";
import { getOrAdd } from "../../support/collections.ts";
import { forOneCommand } from "../../support/command-scope.ts";
import { Failure } from "../../support/failure.ts";
import { parseJson } from "../../support/text.ts";
import type { PreparedTest, TestContext } from "../action.ts";
import type { Source } from "./sources.ts";

export interface Outline {
  /** The digest of all but the bodies of its functions. */
  readonly shape: string;
  /** By qualified name. A body's digest leaves out the bodies of the functions in it. */
  readonly functions: Readonly<Record<string, readonly [firstLine: number, lastLine: number, body: string]>>;
}

/** Gives nothing for a file that cannot be outlined, as when it has a syntax error. */
export type Outliner = (source: Source) => Promise<Outline | undefined>;

/** By digest. */
type Outlined = Readonly<Record<string, Outline | null | undefined>>;

const [INPUTS, OUTPUT] = ["sources", "outlines.json"];

/** By the outlining action and the source's digest. */
const known = forOneCommand(new Map<string, Outline | null>(), { keep: 2000 });

/** It holds nothing that names the test, so that tests with the same tools share their outlines. */
function outliningAction({ action }: PreparedTest, command: string): Action {
  const unstaged = new Set(action.env.UNSTAGED_INPUTS?.split("\n"));
  return {
    ...action,
    arguments: [...action.arguments.slice(0, -1), command],
    env: { ...sharedVariables(action.env), SRC: `${ACTION_DIR}/${INPUTS}`, OUT: `${ACTION_DIR}/${OUTPUT}` },
    inputs: [],
    tools: action.tools.filter(({ entries }) => !entries.some(({ path }) => unstaged.has(`${REPO_ROOT}/${path}`))),
    outputs: [OUTPUT],
    optionalOutputs: [],
    sandbox: false,
    timeoutSeconds: 0,
    executionPolicy: "private",
    worker: undefined,
  };
}

class OutlineQueue {
  readonly #context: TestContext;
  readonly #test: PreparedTest;
  readonly #action: Action;
  readonly #id: string;
  readonly #asked = new Map<string, Promise<Outline | undefined>>();
  #waiting: { readonly sources: Source[]; readonly outlined: Promise<Outlined> } | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(context: TestContext, test: PreparedTest, action: Action, id: string) {
    this.#context = context;
    this.#test = test;
    this.#action = action;
    this.#id = id;
  }

  readonly outline: Outliner = (source) =>
    getOrAdd(this.#asked, source.digest, () => untracked(() => this.#find(source)));

  async #find(source: Source): Promise<Outline | undefined> {
    const { engine } = this.#context;
    const request = { action: this.#action, key: sha256(`outline ${this.#id} ${source.digest}`) };
    let outline = known.get(request.key);
    if (outline === undefined) {
      const notes = await engine.notes();
      for await (const text of notes.read(request)) outline = parseJson(text) as Outline | null | undefined;
      if (outline === undefined) {
        outline = (await this.#enqueue(source))[source.digest];
        if (outline !== undefined) notes.write(request, JSON.stringify(outline));
      }
    }
    if (outline !== undefined) known.set(request.key, outline);
    return outline ?? undefined;
  }

  #enqueue(source: Source): Promise<Outlined> {
    if (!this.#waiting) {
      const sources: Source[] = [];
      const outlined = this.#last.then(nextTurn).then(() => {
        this.#waiting = undefined;
        return this.#run(sources);
      });
      this.#waiting = { sources, outlined };
      this.#last = outlined.catch(() => {});
    }
    this.#waiting.sources.push(source);
    return this.#waiting.outlined;
  }

  async #run(sources: readonly Source[]): Promise<Outlined> {
    const { engine, reporter } = this.#context;
    const { label } = this.#test.target;
    const inputs = [new FileSet(sources.map((each) => ({ ...each, path: `${INPUTS}/${each.digest}` })))];
    const dir = `.outlines/${this.#id.slice(0, 16)}`;
    const { status, output, entries } = await engine.run({
      task: { label, step: "build", description: "Outlining...", isBatch: true },
      action: { ...this.#action, inputs },
      workDir: `plz-out/tmp/${dir}._build`,
      outDir: `plz-out/gen/${dir}`,
      force: "its sources have not been outlined",
      cacheable: false,
    });
    const outlined = status === 0 && entries[0] && parseJson(readFileSync(entries[0].realPath, "utf8"));
    if (outlined) return outlined as Outlined;
    const hint = "correct the fault above; until then, any change to a file that it loads runs it again";
    reporter.warn(new Failure("build", `the sources of \`${label}\` could not be outlined`, { output, hint }));
    return {};
  }
}

export class Outliners {
  readonly #context: TestContext;
  readonly #queues = new Map<string, OutlineQueue>();

  constructor(context: TestContext) {
    this.#context = context;
  }

  /** `command` is the rule's. */
  for(test: PreparedTest, command: string): Outliner {
    const action = outliningAction(test, command);
    const id = actionKey(action);
    return getOrAdd(this.#queues, id, () => new OutlineQueue(this.#context, test, action, id)).outline;
  }
}
