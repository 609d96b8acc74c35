import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { Failure } from "../../support/failure.ts";
import { defineCommand, EXIT } from "../command.ts";
import { readConfig, requireRoot } from "../repository.ts";
import { withSession } from "../session.ts";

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
    const { Scaffold } = await import("../../init/scaffold.ts");
    const scaffold = new Scaffold(requireRoot(globals), (message) => terminal.err(`${message}\n`));
    for (const name of positionals) addPlugin(scaffold, readConfig(scaffold.root, globals).config, name, flags.version);
    if (!scaffold.changed) terminal.err("Nothing to do: already declared\n");
    return EXIT.ok;
  },
});

export default defineCommand({
  summary: "Make this folder a repository; in a Python project, also write its BUILD files",
  usage: "[FLAGS]",
  description:
    "Writes .plzconfig and has git ignore plz-out. With a pyproject.toml or a requirements.txt, it also finds or\n" +
    "makes the lock file, declares it, and does what `plz tidy` does. Running it again is safe.",
  example: "plz init && plz test //...",
  flags: {
    dir: { type: "text", value: "DIR", help: "The folder, if not this one" },
    extra: { type: "list", value: "NAME", help: "Give the tests this extra of the project too" },
    group: { type: "list", value: "NAME", help: "Give the tests this dependency group too" },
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
    const { Scaffold } = await import("../../init/scaffold.ts");
    const scaffold = new Scaffold(realpathSync(given), (message) => terminal.err(`${message}\n`));
    const { config } = readConfig(scaffold.root, globals);
    const announce = (message: string): void => terminal.err(`${message}...\n`);
    const asked = { extras: flags.extra, groups: flags.group };
    if (await setUpRepository({ scaffold, config, asked, env: process.env, signal, announce, progress: () => {} })) {
      const { planTidy } = await import("../../tidy/plan.ts");
      const { createBuildFiles, nextSteps } = await import("../../init/build-files.ts");
      const context = { ...invocation, globals: { ...globals, repo_root: scaffold.root } };
      await withSession(context, async (session) => {
        const plan = await planTidy(session, [""]);
        const isAutomatic = session.config.boolean("Tidy.Auto");
        for (const warning of plan.warnings) session.reporter.warn(warning);
        if (createBuildFiles(scaffold, plan, isAutomatic)) terminal.err(nextSteps(plan, isAutomatic));
      });
    }
    if (!scaffold.changed) terminal.err("Nothing to do: this is a repository already\n");
    return EXIT.ok;
  },
});
