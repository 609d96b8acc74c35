import { readSourceIfPresent } from "../../fs/read-write.ts";
import { settingsAsIni, settingsAsJson, settingValues } from "../../query/config-values.ts";
import { builtinChapters } from "../../rule-docs/chapters.ts";
import { entriesAsJson, entriesOfFile } from "../../rule-docs/entries.ts";
import { Failure } from "../../support/failure.ts";
import { defineCommand } from "../command.ts";
import { requireRoot } from "../repository.ts";
import { defineQuery, jsonLines, printLines } from "./define-query.ts";

export const reporoot = defineCommand({
  summary: "Print the repository's root",
  usage: "",
  example: 'cd "$(plz query reporoot)"',
  aliases: ["repo_root"],
  flags: {},
  run: async (invocation) => printLines(invocation, [requireRoot(invocation.globals)]),
});

export const config = defineQuery({
  summary: "Print the settings in force, or the values of some",
  usage: "[FLAGS] [SECTION[.SUBSECTION].KEY...]",
  example: "plz query config build.path",
  flags: { json: { type: "switch", help: "Print them all as JSON" } },
  async answer({ session, flags, args }) {
    if (args.length === 0)
      return flags.json ? jsonLines(settingsAsJson(session.config)) : settingsAsIni(session.config);
    if (!flags.json) return settingValues(session.config, args);
    throw new Failure("usage", "`--json` prints every setting", { hint: "leave out either it or the names" });
  },
});

function readRules(path: string) {
  const file = readSourceIfPresent(path);
  if (file) return entriesOfFile(file);
  throw new Failure("usage", `there is no file \`${path}\``, { hint: "name a .build_defs file" });
}

export const rules = defineCommand({
  summary: "Print the arguments and docstrings of rules as JSON",
  usage: "[FILE...]",
  description: "With no file, describes the rules and functions that come with plzpex.",
  example: "plz query rules build_defs/service.build_defs",
  flags: {},
  async run(invocation) {
    const files = [...invocation.positionals, ...invocation.rest];
    const entries = files.length > 0 ? files.flatMap(readRules) : builtinChapters().flatMap(({ entries }) => entries);
    return printLines(invocation, jsonLines(entriesAsJson(entries), 2));
  },
});
