import { join } from "node:path";
import type { Config } from "../config/config.ts";
import type { Graph } from "../graph/graph.ts";
import { joinParts, type Target } from "../graph/target.ts";
import { isPackageDir } from "./target-files.ts";

const SUITABLE_TARGETS: Readonly<Record<string, (target: Target) => boolean>> = {
  test: (target) => target.test !== undefined,
  cover: (target) => target.test !== undefined,
  run: (target) => target.binary && target.test === undefined,
};

const UNLISTED = /^(?:\.|(?:plz-out|node_modules)$)/;

interface Context {
  readonly graph: Graph;
  readonly config: Config;
  /** Where the label is typed, relative to the root. */
  readonly directory: string;
}

/** Labels and folders that continue a half-typed label, spelt as it was begun. */
export async function completions(context: Context, command: string, fragment: string): Promise<string[]> {
  const { graph, directory } = context;
  const buildFileNames = context.config.list("Parse.BuildFileName");
  const pathOf = (typed: string) => joinParts(typed.startsWith("//") ? "" : directory, ...typed.split("/"));
  const leadsToPackage = (typed: string): boolean =>
    (graph.fs.list(join(graph.root, pathOf(typed))) ?? []).some(({ name, kind }) =>
      kind === "directory" ? !UNLISTED.test(name) && leadsToPackage(`${typed}/${name}`) : buildFileNames.includes(name),
    );
  const labelsIn = async (typed: string, begun: string): Promise<string[]> => {
    const pkg = pathOf(typed);
    if (!isPackageDir(graph, pkg, buildFileNames)) return [];
    const targets = [...(await graph.package({ subrepo: "", pkg })).targets.values()].filter(
      SUITABLE_TARGETS[command] ?? (() => true),
    );
    const names = targets.filter(({ label }) => !label.isHidden || begun !== "").map(({ label }) => label.name);
    const all = names.length > 1 && command !== "run" ? ["all"] : [];
    return [...names.sort(), ...all].filter((name) => name.startsWith(begun)).map((name) => `${typed}:${name}`);
  };
  const colon = fragment.indexOf(":");
  if (colon >= 0) return labelsIn(fragment.slice(0, colon), fragment.slice(colon + 1));

  const foldersIn = (parent: string) =>
    (graph.fs.list(join(graph.root, pathOf(parent))) ?? [])
      .filter(({ name, kind }) => kind === "directory" && !UNLISTED.test(name))
      .map(({ name }) => parent + name)
      .filter(leadsToPackage);
  const parent = fragment.slice(0, fragment.lastIndexOf("/") + 1);
  if (/^\.+$/.test(fragment.slice(parent.length))) return [`${parent}...`];
  const [only, ...others] = foldersIn(parent).filter((folder) => folder.startsWith(fragment));
  const here = fragment === "//" ? await labelsIn("//", "") : [];
  if (only === undefined) return here;
  if (others.length + here.length > 0) return [...here, only, ...others];
  // One folder alone would end the word, so its contents are offered instead.
  const [labels, below] = [await labelsIn(only, ""), foldersIn(`${only}/`)];
  if (labels.length === 0 && below.length === 1) return completions(context, command, `${only}/`);
  return [...labels, ...below, ...(below.length > 0 && command !== "run" ? [`${only}/...`] : [])];
}
