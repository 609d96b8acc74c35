import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { defineCommand, EXIT } from "../command.ts";
import { COMMAND_NAMES } from "../command-table.ts";
import { readCommandLine } from "../dispatch.ts";
import type { GlobalFlags } from "../global-flags.ts";

async function helpOn(words: readonly string[], globals: GlobalFlags): Promise<string> {
  const [first] = words;
  if (first !== undefined && COMMAND_NAMES.includes(first)) {
    const request = await readCommandLine(["--help", ...words]);
    if (request.kind === "print") return request.text;
    return (await import("../help/usage.ts")).commandUsage(first, request.command);
  }
  const { allTopics, overview } = await import("../help/topics.ts");
  if (first === undefined) return overview(globals, COMMAND_NAMES);
  const wanted = words.join(".");
  const topics = allTopics(globals);
  const exact = topics.filter(({ names }) => names[0] === wanted);
  const found =
    exact.length > 0
      ? exact
      : topics.filter(({ names }) => names.some((name) => name.toLowerCase() === wanted.toLowerCase()));
  if (found.length > 0) return found.map((topic) => topic.text()).join("\n");
  const hint = didYouMean(wanted, [...COMMAND_NAMES, ...topics.flatMap(({ names }) => names)], "plz help ");
  throw new Failure("usage", `there is no help on \`${wanted}\``, { hint: hint ?? "`plz help` lists the topics" });
}

export default defineCommand({
  summary: "Describe a command, a rule, a function or a setting",
  usage: "[TOPIC]",
  description: "With no topic, lists them. A repository's own rules are found in its `BuildDefsDir` and preloads.",
  example: "plz help python_binary",
  flags: {},
  async run({ positionals, rest, globals, terminal }) {
    terminal.out(await helpOn([...positionals, ...rest], globals));
    return EXIT.ok;
  },
});
