import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { defineCommand } from "../command.ts";
import { changes } from "../query/changes.ts";
import { deps, graph, revdeps, runtimedeps, somepath } from "../query/dependencies.ts";
import { config, reporoot, rules } from "../query/repository.ts";
import { input, output, whatinputs, whatoutputs } from "../query/target-files.ts";
import { alltargets, completions, filter, print } from "../query/targets.ts";
import { whatran } from "../query/whatran.ts";

// To add a query, put its algorithm in src/query and its flags in src/cli/query, and list it here.
const subcommands = {
  alltargets,
  filter,
  print,
  deps,
  revdeps,
  runtimedeps,
  somepath,
  graph,
  input,
  output,
  whatinputs,
  whatoutputs,
  whatran,
  changes,
  config,
  reporoot,
  rules,
  completions,
};

export default defineCommand({
  summary: "Ask about targets, their dependencies and their files",
  usage: "QUERY [FLAGS] [ARGS...]",
  example: "plz query revdeps //lib:util",
  flags: {},
  subcommands,
  async run({ positionals: [name] }) {
    const hint = didYouMean(name ?? "", Object.keys(subcommands), "plz query ") ?? "`plz query --help` lists them";
    throw new Failure("usage", name === undefined ? "name a query" : `there is no query \`${name}\``, { hint });
  },
});
