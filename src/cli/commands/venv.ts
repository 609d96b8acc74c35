import { join, relative } from "node:path";
import { plural } from "../../support/text.ts";
import { chooseInterpreter, gatherContents } from "../../venv/contents.ts";
import { findVenvTargets } from "../../venv/find-targets.ts";
import { installVenv } from "../../venv/install.ts";
import { withTidySession } from "../auto-tidy.ts";
import { defineCommand } from "../command.ts";

const VENV_DIR = "plz-out/venv";

export default defineCommand({
  summary: "Make a virtual environment for editors and type checkers",
  usage: "[FLAGS] [TARGET...]",
  description:
    `${VENV_DIR} gets the third-party packages that the targets use, and finds your own code where it lies. ` +
    "With no target, it serves the whole repository. Prints the path of its Python.",
  example: "plz venv //app/...",
  flags: {
    python: { type: "text", value: "PROGRAM", help: "The Python to use, if not the one that the targets name" },
  },
  run(given) {
    // An editor is needed most while something is broken.
    const invocation = { ...given, globals: { ...given.globals, keep_going: true } };
    const { flags, positionals, rest, terminal, signal } = invocation;
    return withTidySession(invocation, async (session) => {
      const { root, graph, engine, reporter } = session;
      const labels = [...positionals, ...rest];
      const found = await findVenvTargets(graph, await session.targets(labels.length > 0 ? labels : ["//..."]));
      const { built, failures } = await engine.build(found.needed);
      const status = session.reportFailures([...found.failures, ...failures]);
      if (status !== 0 && !found.interpreter) return status;
      const python = await chooseInterpreter(graph, engine, flags.python, found.interpreter);
      const contents = gatherContents(built, python, (warning) => reporter.warn(warning));
      const dir = join(root, VENV_DIR);
      await reporter.during(`Installing ${VENV_DIR}`, () =>
        installVenv(dir, python, contents, root, found.importRoots, signal),
      );
      const held = `Python ${python.version.join(".")} and ${plural(contents.distributions.length, "package")}`;
      terminal.err(`${relative(process.cwd(), dir)} has ${held}${status === 0 ? "" : ", but not what failed above"}\n`);
      terminal.out(`${dir}/bin/python\n`);
      return status;
    });
  },
});
