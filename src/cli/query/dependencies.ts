import {
  addSubincludes,
  dependencyTree,
  ownerOf,
  reachableFrom,
  reversed,
  runtimeDependencies,
  shortestPath,
  withoutHelpers,
} from "../../query/dependencies.ts";
import { drawDot, drawMermaid, drawStepsAsDot, drawTree } from "../../query/graph-diagrams.ts";
import { describeGraph } from "../../query/graph-json.ts";
import { NO_EFFECT } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";
import { EXIT } from "../command.ts";
import { defineQuery, HIDDEN, jsonLines, labelsOf, levelLimit } from "./define-query.ts";

export const deps = defineQuery({
  summary: "Print what targets depend on, as an indented tree",
  usage: "[FLAGS] TARGET...",
  example: "plz query deps --level 1 //app:server",
  flags: {
    level: { type: "integer", help: "Go this many steps; -1 (the default) is no limit" },
    hidden: { ...HIDDEN, short: "h" },
    dot: { type: "switch", help: "Print the tree for Graphviz" },
    unique: { type: "switch", short: "u", ...NO_EFFECT },
  },
  async answer(query) {
    const { flags, session } = query;
    const targets = await query.requiredTargets({ hidden: flags.hidden });
    const depMap = await query.shownDepMap(targets, flags.hidden);
    const steps = dependencyTree(depMap, labelsOf(targets), levelLimit(flags.level ?? -1));
    return flags.dot
      ? drawStepsAsDot(session.graph, steps)
      : steps.map(({ label, depth }) => "  ".repeat(depth) + label);
  },
});

export const revdeps = defineQuery({
  summary: "Print the targets that depend on these",
  usage: "[FLAGS] TARGET...",
  example: "plz query revdeps --level -1 //lib:util",
  aliases: ["reverseDeps"],
  flags: {
    level: { type: "integer", help: "Go this many steps; 1 by default, and -1 is no limit" },
    hidden: { ...HIDDEN, short: "h" },
  },
  async answer(query) {
    const { flags, session } = query;
    const targets = await query.requiredTargets({ hidden: flags.hidden, include: [], exclude: [] });
    const all = await query.wholeDepMap(targets);
    addSubincludes(session.graph, all);
    const depMap = flags.hidden ? all : withoutHelpers(session.graph, all, labelsOf(targets));
    const found = reachableFrom(reversed(depMap), labelsOf(targets), levelLimit(flags.level ?? 1));
    return query.selected(found.filter((label) => flags.hidden || !label.isHidden));
  },
});

export const somepath = defineQuery({
  summary: "Print a shortest chain of dependencies between two targets",
  usage: "[FLAGS] TARGET TARGET",
  description: "Either may depend on the other. Exits with 1 if neither does.",
  example: "plz query somepath //app:server //third_party/python:numpy",
  flags: { except: { type: "list", value: "TARGET", help: "Do not go through this target" }, hidden: HIDDEN },
  async answer(query) {
    const { flags, session, args } = query;
    if (args.length !== 2)
      throw new Failure("usage", "this query needs two targets", { hint: "give both ends of the path" });
    const [first, second] = [await query.targets({}, args.slice(0, 1)), await query.targets({}, args.slice(1))];
    const except = flags.except.length > 0 ? labelsOf(await query.targets({}, flags.except)) : [];
    const depMap = await query.depMap([...first, ...second]);
    const [a, b] = [labelsOf(first), labelsOf(second)];
    const path = shortestPath(depMap, a, b, except) ?? shortestPath(depMap, b, a, except);
    if (!path) {
      query.status = EXIT.usage;
      const ends = a.length === 1 && b.length === 1 ? `${a[0]} and ${b[0]}` : args.join(" and ");
      return [`No dependency path between ${ends}`];
    }
    const shown = flags.hidden ? path : path.map((label) => ownerOf(session.graph, label));
    return ["Found path:", ...shown.filter((label, i) => label !== shown[i - 1]).map((label) => `  ${label}`)];
  },
});

export const runtimedeps = defineQuery({
  summary: "Print the targets that are staged wherever these run",
  usage: "TARGET...",
  example: "plz query runtimedeps //app:server",
  flags: {},
  async answer(query) {
    const targets = await query.requiredTargets();
    const resolved = new Set(await query.closure(targets));
    const roots = targets.filter((target) => resolved.has(target));
    return labelsOf(runtimeDependencies(query.session.graph, roots));
  },
});

const FORMATS = ["json", "tree", "dot", "mermaid"];

export const graph = defineQuery({
  summary: "Print targets with all that they depend on: as JSON, a tree, DOT or Mermaid",
  usage: "[FLAGS] [TARGET...]",
  example: "plz query graph --format tree //app:server",
  flags: {
    format: { type: "text", short: "f", value: "NAME", help: "json (the default), tree, dot or mermaid" },
    hidden: { type: "switch", help: "Draw helper targets too; JSON always has them" },
  },
  async answer(query) {
    const { graph } = query.session;
    const { format = "json", hidden } = query.flags;
    if (!FORMATS.includes(format)) {
      throw new Failure("usage", `there is no format \`${format}\``, { hint: `give one of ${FORMATS.join(", ")}` });
    }
    const targets = await query.targets({ hidden: hidden || format === "json" });
    if (format === "json") return jsonLines(describeGraph(graph, await query.closure(targets)));
    const depMap = await query.shownDepMap(targets, hidden);
    if (format === "tree") return drawTree(depMap, labelsOf(targets));
    return format === "dot" ? drawDot(graph, depMap, labelsOf(targets)) : drawMermaid(depMap, labelsOf(targets));
  },
});
