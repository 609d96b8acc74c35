// What `plz watch` does with its targets once they are built: test them, run them, or only say so.

import { actionKey } from "../../action/action.ts";
import type { BuildResult } from "../../engine/build-result.ts";
import type { Target } from "../../graph/target.ts";
import { prepareLaunch, requireBinary } from "../../run/launch.ts";
import { cannotStart, type ProgramExit } from "../../run/program.ts";
import { type Flags, parseArguments } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { isTest, targetToRun } from "../../testing/action.ts";
import { hasPaths, testsAtPaths, testsBelow } from "../../testing/select.ts";
import { ManagedProcess, type OnEnd, type RunningProgram } from "../../watch/managed-process.ts";
import type { Invocation } from "../command.ts";
import { report } from "../failures.ts";
import type { Session } from "../session.ts";
import { isLabelAt, splitArguments, TEST_FLAGS, type TestInvocation, targetNamedAfter } from "../testing/flags.ts";
import { runTests } from "../testing/run-tests.ts";

export const WATCH_FLAGS = {
  run: { type: "switch", short: "r", help: "Run the targets, and restart each one that a change affects" },
  notest: { type: "switch", help: "Only build, even if the targets are tests" },
  poll: { type: "switch", help: "Look for changes twice a second, for file systems that send no events" },
  impacted: { ...TEST_FLAGS.impacted, help: "Rerun only the tests that ran what has changed, which is the default" },
  noimpacted: TEST_FLAGS.noimpacted,
  show_output: TEST_FLAGS.show_output,
  detailed: TEST_FLAGS.detailed,
} as const satisfies Flags;

export type WatchInvocation = Invocation<typeof WATCH_FLAGS>;

interface Plan {
  readonly targets: readonly Target[];
  /** Takes those of `targets` that were built. */
  act(built: readonly BuildResult[]): Promise<void>;
}

export interface Mode {
  /** Asked at every round, since a change may add or remove targets. */
  plan(session: Session, invocation: WatchInvocation): Promise<Plan>;
  close?(): Promise<unknown>;
}

/** Changes with the target's outputs, data and variables. */
export async function runfilesKey({ engine, graph }: Session, target: Target): Promise<string> {
  const runfiles = await engine.runfiles(target, target.test ? "test" : "run");
  return actionKey(runfiles.action({ command: target.test ? graph.command(target.test.command) : "" }));
}

/** `app` is short for `//app:app`, whatever kind of target that is. `app/` and `tests` also mean the tests below. */
async function watchedIn(session: Session, folder: string, { positionals }: WatchInvocation): Promise<Target[]> {
  const target = await targetNamedAfter(session, folder);
  if (!target) return testsAtPaths(session, { files: [], folders: [folder] });
  const meansTests = /\/$|^\.$|(^|\/)tests?$/.test(positionals[0] ?? "") || /(^|\/)tests?\//.test(folder);
  return [target, ...(meansTests ? await testsBelow(session, folder) : [])];
}

export const buildAndTestMode: Mode = {
  async plan(session, invocation) {
    const { flags, terminal } = invocation;
    // Unlike `plz test`, it reruns only the impacted tests unless it is told otherwise.
    const impacted = flags.impacted || !(flags.noimpacted || session.config.setting("Test.Impacted"));
    const testing: TestInvocation = {
      ...invocation,
      flags: { ...parseArguments(TEST_FLAGS, []).flags, ...flags, impacted },
    };
    const { labels, args, ...paths } = await splitArguments(session, testing);
    const named = hasPaths(paths) && labels.length === 0 ? [] : await session.targets(labels);
    const found = await testsAtPaths(session, { ...paths, folders: [] });
    const inFolders = await Promise.all(paths.folders.map((folder) => watchedIn(session, folder, invocation)));
    const targets = [...new Set([...found, ...inFolders.flat(), ...named])];
    if (args.length > 0 && (flags.notest || !targets.some(isTest))) {
      throw new Failure("usage", `there is no test to take \`${args.join(" ")}\``, {
        hint: "add `--run` to give arguments to a program; further targets start with `//` or `:`",
      });
    }
    // Testing needs only what is run in a test's place.
    const toBuild = (target: Target) => (isTest(target) && !flags.notest ? targetToRun(session.graph, target) : target);
    const owners = new Map(await Promise.all(targets.map(async (target) => [await toBuild(target), target] as const)));
    return {
      targets: [...owners.keys()],
      async act(built) {
        const tests = flags.notest ? [] : built.flatMap(({ target }) => owners.get(target) ?? []).filter(isTest);
        if (tests.length > 0) await runTests(session, testing, { tests, failuresFirst: true });
        else terminal.err(`${session.reporter.summary("Built")}\n`);
      },
    };
  },
};

const describeExit = (exit: ProgramExit): string =>
  "signal" in exit ? `was killed by ${exit.signal}` : `exited with status ${exit.status}`;

export class RunMode implements Mode {
  /** By label and entry point. */
  readonly #started = new Map<string, { child: RunningProgram; key: string }>();

  async plan(session: Session, { positionals, rest, terminal, client }: WatchInvocation): Promise<Plan> {
    const labels = positionals.filter(isLabelAt);
    const args = [...positionals.filter((word, index) => !isLabelAt(word, index)), ...rest];
    const choices = await session.binaries(labels);
    if (choices.length === 0) {
      throw new Failure("usage", "`--run` needs a binary", { hint: "name one, as in `plz watch --run //app:server`" });
    }
    const programs = new Map(
      choices.map((choice) => [[choice.target.label, choice.annotation].filter(Boolean).join("|"), choice]),
    );
    const targets = choices.map(({ target }) => target);
    targets.forEach(requireBinary);
    const act = async (built: readonly BuildResult[]): Promise<void> => {
      for (const name of this.#started.keys()) if (!programs.has(name)) await this.#stop(name);
      for (const [name, { target, annotation }] of programs) {
        if (!built.some((each) => each.target === target)) continue;
        const launch = await prepareLaunch(session, target, { args, entryPoint: annotation });
        const key = `${await runfilesKey(session, target)} ${launch.argv[0]}`;
        const earlier = this.#started.get(name);
        if (earlier?.child.running && earlier.key === key) {
          terminal.err(`${name} is unaffected, and keeps running.\n`);
          continue;
        }
        terminal.err(`${earlier?.child.running ? "Restarting" : "Starting"} ${name}\n`);
        await this.#stop(name);
        const onEnd: OnEnd = (exit) => {
          if (exit instanceof Error) report(cannotStart(launch.argv[0] ?? "", exit), terminal);
          else terminal.err(`${name} ${describeExit(exit)}. It starts again after a change.\n`);
        };
        const child = client ? client.start(launch, onEnd) : new ManagedProcess(launch, onEnd);
        this.#started.set(name, { child, key });
      }
    };
    return { targets, act };
  }

  close(): Promise<unknown> {
    return Promise.all([...this.#started.keys()].map((name) => this.#stop(name)));
  }

  async #stop(name: string): Promise<void> {
    await this.#started.get(name)?.child.stop();
    this.#started.delete(name);
  }
}
