// A remote worker may keep nothing between actions. So what tests would each have to set up there, such as unpacked
// wheels, is made by one action whose output is an input of them all.
import { ACTION_DIR, type Action, actionKey, REPO_ROOT } from "../action/action.ts";
import { FileSet } from "../action/entry.ts";
import { sharedVariables } from "../engine/workers/shared-variables.ts";
import { getOrAdd } from "../support/collections.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import type { PreparedTest, TestContext } from "./action.ts";

const INPUT = "input";
const OUTPUT = "output";

/** It holds nothing that names the test, so tests with the same input, tools and variables share it. */
function setupAction({ action, settings, runfiles }: PreparedTest): Action | undefined {
  const { remoteSetup } = settings;
  if (!remoteSetup || !action.env.UNSTAGED_INPUTS) return undefined;
  const input = runfiles.built.entries.find(({ path }) => path === remoteSetup.input);
  if (!input) {
    throw new Failure("build", "the `input` of `test_remote_setup` must be one of the rule's `outs`", {
      span: runfiles.built.target.span,
      hint: "add it to `outs`",
    });
  }
  return {
    ...action,
    arguments: [...action.arguments.slice(0, -1), remoteSetup.cmd],
    env: {
      ...sharedVariables(action.env),
      SRC: `${ACTION_DIR}/${INPUT}`,
      OUT: `${ACTION_DIR}/${OUTPUT}`,
      UNSTAGED_INPUTS: action.env.UNSTAGED_INPUTS.split("\n").sort().join("\n"),
    },
    inputs: [new FileSet([{ ...input, path: INPUT }])],
    tools: action.tools.toSorted((a, b) => compareText(a.digest, b.digest)),
    outputs: [OUTPUT],
    optionalOutputs: [],
    timeoutSeconds: 0,
    worker: undefined,
  };
}

export class RemoteSetups {
  readonly #context: TestContext;
  readonly #outputs = new Map<string, Promise<FileSet>>();

  constructor(context: TestContext) {
    this.#context = context;
  }

  /** Gives the test as it is, unless it will run remotely and its rule has a set-up for that. */
  async addTo(test: PreparedTest): Promise<PreparedTest> {
    const { action } = test;
    const setup = test.settings.remoteSetup && (await this.#context.engine.remoteIdentity(action)) && setupAction(test);
    if (!setup) return test;
    const outDir = `plz-out/gen/.setup/${actionKey(setup).slice(0, 16)}`;
    const output = await getOrAdd(this.#outputs, outDir, () => this.#run(test, setup, outDir));
    const env = { ...action.env, PLZ_TEST_SETUP: `${REPO_ROOT}/${outDir}/${OUTPUT}` };
    return { ...test, action: { ...action, env, tools: [...action.tools, output] } };
  }

  async #run({ target }: PreparedTest, action: Action, outDir: string): Promise<FileSet> {
    const { status, output, entries } = await this.#context.engine.run({
      task: { label: target.label, step: "build", description: "Setting up...", isBatch: true },
      action,
      workDir: `${outDir.replace("/gen/", "/tmp/")}._build`,
      outDir,
      lazyOutputs: true,
    });
    if (status === 0) return new FileSet(entries).under(outDir);
    throw new Failure("build", `the set-up for running \`${target.label}\` remotely failed`, {
      output,
      hint: "`-o remote.url:` runs the tests on this machine",
    });
  }
}
