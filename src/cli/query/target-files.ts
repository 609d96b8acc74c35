import { ownerOf, sortedLabels } from "../../query/dependencies.ts";
import { filesOf, outputsOf, packagesHolding, pathIndex, sortedFilesOf } from "../../query/target-files.ts";
import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { defineQuery, HIDDEN, jsonLines } from "./define-query.ts";

const ECHO_FILES = { type: "switch", help: "Start each line with the file" } as const;

export const input = defineQuery({
  summary: "Print the source and data files of targets and all that they depend on",
  usage: "TARGET...",
  example: "plz query input //app:server",
  aliases: ["inputs"],
  flags: {},
  answer: async (query) => sortedFilesOf(query.session.graph, await query.closure(await query.requiredTargets())),
});

export const output = defineQuery({
  summary: "Print the paths that targets write",
  usage: "[FLAGS] TARGET...",
  example: "plz query output //app:server",
  aliases: ["outputs"],
  flags: { json: { type: "switch", help: "Print an object from label to paths" } },
  async answer(query) {
    const targets = await query.requiredTargets({ hidden: true });
    const resolved = new Set(await query.closure(targets));
    const outputs = targets
      .filter((target) => resolved.has(target))
      .map((target) => [target.label.text, outputsOf(query.session.graph, target)] as const)
      .filter(([, paths]) => paths.length > 0);
    return query.flags.json ? jsonLines(Object.fromEntries(outputs), 2) : outputs.flatMap(([, paths]) => paths);
  },
});

export const whatinputs = defineQuery({
  summary: "Print the targets that have these files as sources or data",
  usage: "[FLAGS] FILE...",
  description: "Paths start at the repository's root. `-` reads them from standard input.",
  example: "plz query whatinputs app/main.py",
  flags: {
    hidden: { ...HIDDEN, short: "h" },
    echo_files: ECHO_FILES,
    ignore_unknown: { type: "switch", help: "Pass over files that no target uses" },
  },
  async answer(query) {
    const { graph, config, loadFailures } = query.session;
    const files = query.requiredFiles();
    const packages = await packagesHolding(graph, files, config.list("Parse.BuildFileName"));
    const targets = packages.flatMap((pkg) => [...pkg.targets.values()]);
    const usersOf = pathIndex(targets, (target) => filesOf(graph, target));
    return files.flatMap((file) => {
      const labels = sortedLabels(usersOf(file).map((label) => (query.flags.hidden ? label : ownerOf(graph, label))));
      if (labels.length === 0 && !query.flags.ignore_unknown) {
        const hint =
          didYouMean(file, sortedFilesOf(graph, targets)) ??
          "give its path from the root, or add `--ignore_unknown` to pass over such files";
        loadFailures.push(new Failure("usage", `no target uses \`${file}\``, { hint }));
      }
      return labels.map((label) => (query.flags.echo_files ? `${file} ${label}` : label));
    });
  },
});

export const whatoutputs = defineQuery({
  summary: "Print the targets that write these files",
  usage: "[FLAGS] FILE...",
  description: "Paths start at the repository's root. `-` reads them from standard input.",
  example: "plz query whatoutputs plz-out/bin/app/server.pex",
  flags: { echo_files: ECHO_FILES },
  async answer(query) {
    const { graph, reporter } = query.session;
    const files = query.requiredFiles();
    const targets = await graph.closure(await query.everything(), (_, failure) => reporter.warn(failure));
    const writersOf = pathIndex(targets, (target) => outputsOf(graph, target));
    return files.flatMap((file) => {
      const labels = sortedLabels(writersOf(file));
      // Scripts written for Please look for a line that has `Error:`, and expect status 0.
      const lines = labels.length > 0 ? labels : [`Error: no target writes '${file}'`];
      return lines.map((line) => (query.flags.echo_files ? `${file} ${line}` : line));
    });
  },
});
