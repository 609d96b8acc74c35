import { withHelpers } from "../../engine/same-package.ts";
import { NO_EFFECT } from "../../support/arguments.ts";
import { defineCommand } from "../command.ts";
import { withSession } from "../session.ts";

export default defineCommand({
  summary: "Remove outputs and their cached copies",
  usage: "[FLAGS] [TARGET...]",
  description:
    "With no target at the root, removes plz-out and every result in this machine's cache; in a folder, cleans the targets in and below it. Downloads are kept.",
  example: "plz clean //app:server",
  flags: {
    nobackground: { type: "switch", short: "f", ...NO_EFFECT },
  },
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const args = [...invocation.positionals, ...invocation.rest];
      const { include, exclude } = invocation.globals;
      if (session.directory === "" && [...args, ...include, ...exclude].length === 0) await session.engine.cleanAll();
      else
        await session.engine.clean((await session.targets(args)).flatMap((each) => withHelpers(session.graph, each)));
      return session.reportFailures([]);
    }),
});
