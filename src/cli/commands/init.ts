import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { readFileIfPresent } from "../../fs/files.ts";
import type { Scaffold } from "../../init/scaffold.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import type { PythonTargetInfo } from "../../tidy/python-targets.ts";
import { defineCommand, EXIT, type Invocation } from "../command.ts";
import { readConfig, requireRoot } from "../repository.ts";
import { withSession } from "../session.ts";

type Context = Pick<Invocation, "globals" | "terminal" | "signal">;

async function scaffoldAt(root: string, { terminal }: Context): Promise<Scaffold> {
  const { Scaffold } = await import("../../init/scaffold.ts");
  return new Scaffold(root, (message) => terminal.err(`${message}\n`));
}

function nextSteps(targets: readonly PythonTargetInfo[]): string {
  const programs = targets.filter(
    ({ rule, label }) => rule === "python_binary" && !/^(examples?|docs?)\b/.test(label.pkg),
  );
  const program = programs.find(({ sources }) => sources.length === 0) ?? programs[0];
  const steps = [
    ...(targets.some(({ rule }) => rule === "python_test") ? ["plz test //..."] : []),
    ...(program ? [`plz run ${program.label}`] : []),
    "plz tidy    (after you add a file or an import)",
  ];
  return `\nNext:\n${steps.map((step) => `  ${step}\n`).join("")}`;
}

/** Writes the BUILD files, unless that would change one which exists. */
async function writeBuildFiles(scaffold: Scaffold, context: Context): Promise<void> {
  const [{ planInSession }, { applyChange }] = [
    await import("../tidying.ts"),
    await import("../../tidy/file-change.ts"),
  ];
  const globals = { ...context.globals, repo_root: scaffold.root };
  const { changes, newTargets } = await withSession({ ...context, globals }, (session) => planInSession(session, [""]));
  if (changes.length === 0) return;
  if (changes.some(({ before }) => before !== undefined)) {
    return scaffold.report("The BUILD files were left as they are; `plz tidy` would update them");
  }
  for (const change of changes) applyChange(scaffold.root, change);
  const count = (rule: PythonTargetInfo["rule"]): number => newTargets.filter((target) => target.rule === rule).length;
  const counts = [
    plural(count("python_library"), "library", "libraries"),
    plural(count("python_binary"), "program"),
    plural(count("python_test"), "test"),
  ];
  scaffold.report(`Created ${plural(changes.length, "BUILD file")}: ${counts.join(", ")}`);
  context.terminal.err(nextSteps(newTargets));
}

const plugin = defineCommand({
  summary: "Declare plugins as Please's guide does",
  usage: "[FLAGS] NAME...",
  description:
    "python, shell and cc come with plzpex and work undeclared. Declaring them lets stock Please load the repository.",
  example: "plz init plugin python",
  flags: {
    version: { type: "text", value: "REVISION", help: "The plugin's release; needed if it does not come with plzpex" },
  },
  async run(invocation) {
    const { positionals, flags, globals, terminal } = invocation;
    if (positionals.length === 0)
      throw new Failure("usage", "name a plugin", { hint: "as in `plz init plugin python`" });
    const { addPlugin } = await import("../../init/plugins.ts");
    const scaffold = await scaffoldAt(requireRoot(globals), invocation);
    for (const name of positionals)
      addPlugin(scaffold, readConfig(scaffold.root, globals, readFileIfPresent).config, name, flags.version);
    if (!scaffold.changed) terminal.err("Nothing to do: already declared\n");
    return EXIT.ok;
  },
});

export default defineCommand({
  summary: "Make this folder a repository; in a Python project, also write its BUILD files",
  usage: "[FLAGS]",
  description:
    "Writes .plzconfig and has git ignore plz-out. With a pyproject.toml or a requirements.txt, it also finds or\n" +
    "makes the lock file, declares it, and does what `plz tidy` does. It overwrites nothing.",
  example: "plz init && plz test //...",
  flags: {
    dir: { type: "text", value: "DIR", help: "The folder, if not this one" },
    no_prompt: { type: "switch", hidden: true, help: "Has no effect: nothing is asked" },
  },
  subcommands: { plugin },
  async run(invocation) {
    const { positionals, flags, globals, terminal, signal } = invocation;
    if (positionals.length > 0) {
      throw new Failure("usage", `there is no \`plz init ${positionals[0]}\``, {
        hint: "name a folder with `--dir`, or a plugin with `plz init plugin NAME`",
      });
    }
    const { checkRoot, setUpRepository } = await import("../../init/repository.ts");
    const given = resolve(flags.dir ?? globals.repo_root ?? ".");
    checkRoot(given);
    const scaffold = await scaffoldAt(realpathSync(given), invocation);
    const { config } = readConfig(scaffold.root, globals, readFileIfPresent);
    const announce = (message: string): void => terminal.err(`${message}...\n`);
    const isPython = await setUpRepository({
      scaffold,
      config,
      env: process.env,
      signal,
      announce,
      progress: () => {},
    });
    if (isPython) await writeBuildFiles(scaffold, invocation);
    if (!scaffold.changed) terminal.err("Nothing to do: this is a repository already\n");
    return EXIT.ok;
  },
});
