import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { NO_EFFECT, refused } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { defineCommand, EXIT } from "../command.ts";
import { config, pleasew, pleasings, plugin } from "../init-subcommands.ts";
import { readConfig } from "../repository.ts";
import { withSession } from "../session.ts";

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
    no_prompt: { type: "switch", ...NO_EFFECT },
    bazel_compat: refused(
      "plz reads no `WORKSPACE` file and has none of Bazel's rules",
      "run `plz init`, which writes BUILD files from your imports",
    ),
  },
  subcommands: { plugin, config, pleasew, pleasings },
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
    if (!scaffold.changed) terminal.err("Nothing to do: plz is set up here already\n");
    return EXIT.ok;
  },
});
