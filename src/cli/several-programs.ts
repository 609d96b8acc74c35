// How `plz run` and `plz exec` choose their programs, and what `sequential` and `parallel` do under both.
import { join } from "node:path";
import { looksLikeLabel, parseLabel } from "../graph/label.ts";
import { isPackageDir } from "../query/target-files.ts";
import type { AnnotatedTarget, NamedProgram } from "../run/launch.ts";
import { failed, type ProgramExit } from "../run/program.ts";
import type { Flags, FlagValues } from "../support/arguments.ts";
import { Failure } from "../support/failure.ts";
import { Semaphore } from "../support/semaphore.ts";
import type { Invocation } from "./command.ts";
import { runAttached } from "./foreground.ts";
import type { Session } from "./session.ts";
import type { Terminal } from "./terminal.ts";

const OUTPUT_MODES = ["default", "quiet", "group_immediate"] as const;
export type OutputMode = (typeof OUTPUT_MODES)[number];

type Words = Pick<Invocation, "positionals" | "rest">;

export const SEVERAL_FLAGS = {
  output: { type: "text", value: "MODE", help: "default, quiet (only failures) or group_immediate (each as it ends)" },
} as const satisfies Flags;

export function outputMode({ output = "default" }: FlagValues<typeof SEVERAL_FLAGS>): OutputMode {
  const mode = OUTPUT_MODES.find((each) => each === output);
  if (mode) return mode;
  const hint = "use `default`, `quiet` or `group_immediate`";
  throw new Failure("usage", `\`--output\` cannot be \`${output}\``, { hint });
}

export function mostAtOnce(tasks: number): number {
  if (tasks >= 1) return tasks;
  throw new Failure("usage", `\`--num_tasks\` cannot be ${tasks}`, { hint: "give a number from 1 up" });
}

/** As in Please, a word that is no label is an argument for every program. `app` is a label if that folder is a package. */
function targetsAndArguments(
  { graph, config, directory }: Session,
  { positionals, rest }: Words,
): { labels: string[]; args: string[] } {
  const isPackage = (word: string): boolean =>
    isPackageDir(graph, join(directory, word.replace(/[:|].*/, "")), config.list("Parse.BuildFileName"));
  const isLabel = (word: string, i: number): boolean =>
    i === 0 || word === "-" || looksLikeLabel(word) || /(^|\/)\.\.\.$/.test(word) || (word !== "" && isPackage(word));
  return { labels: positionals.filter(isLabel), args: [...positionals.filter((w, i) => !isLabel(w, i)), ...rest] };
}

export interface Choice {
  readonly programs: AnnotatedTarget[];
  readonly args: readonly string[];
}

export async function chooseSeveral(session: Session, invocation: Words): Promise<Choice> {
  const { labels, args } = targetsAndArguments(session, invocation);
  return { programs: await session.binaries(labels), args };
}

/** `uv run` takes a program's bare name, which here would be a folder. */
async function namedWithoutFolder({ graph, root, directory }: Session, word: string): Promise<Failure | undefined> {
  if (!/^[\w-]+$/.test(word) || graph.fs.kind(join(root, directory, word))) return undefined;
  const all = await graph.expand([parseLabel("//...")], { onFailure: () => {} });
  const labels = all.filter(({ label, binary }) => binary && label.name === word).map(({ label }) => `\`${label}\``);
  if (labels.length === 0) return undefined;
  return new Failure("usage", `\`${word}\` is a program's name, and not its label`, {
    hint: `write ${labels.join(" or ")}`,
  });
}

export async function chooseOne(session: Session, { positionals, rest }: Words): Promise<Choice> {
  const [label, ...args] = [...positionals, ...rest];
  const program = await session.oneTarget(label).catch(async (error: unknown) => {
    throw (error instanceof Failure && label !== undefined && (await namedWithoutFolder(session, label))) || error;
  });
  return { programs: [program], args };
}

export async function runShown(program: NamedProgram, mode: OutputMode, terminal: Terminal): Promise<ProgramExit> {
  const chunks: Buffer[] = [];
  const exit = await runAttached(program, mode === "default" ? undefined : (chunk) => chunks.push(chunk));
  if (mode === "group_immediate" || (mode === "quiet" && failed(exit))) {
    terminal.out(Buffer.concat([Buffer.from(`${program.name}\n`), ...chunks]));
  }
  return exit;
}

/** Gives the first failure. In sequence nothing starts after one; in parallel, nothing starts after a signal. */
export async function runSeveral<P>(
  programs: readonly P[],
  atOnce: number | "in sequence",
  run: (program: P) => Promise<ProgramExit>,
): Promise<ProgramExit> {
  const slots = new Semaphore(atOnce === "in sequence" ? 1 : atOnce);
  let firstFailure: ProgramExit | undefined;
  const runUnlessStopped = async (program: P): Promise<void> => {
    if (firstFailure && (atOnce === "in sequence" || "signal" in firstFailure)) return;
    const exit = await run(program);
    if (failed(exit)) firstFailure ??= exit;
  };
  await Promise.all(programs.map((program) => slots.run(() => runUnlessStopped(program))));
  return firstFailure ?? { status: 0 };
}
