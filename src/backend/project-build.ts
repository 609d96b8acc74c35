// One build of a project of the repository. It runs on a copy, since back ends write among the sources.

import { chmodSync, copyFileSync } from "node:fs";
import { join } from "node:path";
import type { ToolInput } from "../action/tool.ts";
import { fileMode, readSourceIfPresent, withParents } from "../fs/read-write.ts";
import { type FetchContext, newScratchDir } from "../packages/client.ts";
import { buildSettingsOfMember } from "../packages/lock/formats/uv-settings.ts";
import { describeProject } from "../python/project/description.ts";
import { normaliseName } from "../python/wheel-name.ts";
import type { BuildRequest } from "./front-end.ts";

export interface ProjectBuild {
  /** Its `scratch` must lie outside the checkout, where no tool finds the checkout's files by looking upwards. */
  readonly context: FetchContext;
  /** By their paths from the repository's root. */
  readonly inputs: ReadonlyMap<string, ToolInput>;
  readonly folder: string;
  /** Each as `KEY=VALUE`. */
  readonly configSettings: readonly string[];
  readonly variables: Readonly<Record<string, string>>;
}

/** Gives the directory that stands for the repository's root. */
export function stageInputs({ context, inputs }: ProjectBuild): string {
  const tree = newScratchDir(context);
  for (const [path, { realPath, executable }] of inputs) {
    const copy = join(tree, path);
    withParents(copy, () => copyFileSync(realPath, copy));
    chmodSync(copy, fileMode(executable));
  }
  return tree;
}

export function requestFor({ context, folder, configSettings, variables }: ProjectBuild, tree: string): BuildRequest {
  const [own, top] = [join(folder, "pyproject.toml"), "pyproject.toml"].map((path) =>
    readSourceIfPresent(join(tree, path), path),
  );
  const name = normaliseName(describeProject(own ? [own] : []).text("project.name") ?? "");
  const ofUv = buildSettingsOfMember(top, name);
  const settings = {
    ...ofUv,
    configSettings: [...ofUv.configSettings, ...configSettings],
    variables: { ...ofUv.variables, ...variables },
  };
  return { context, settings, dir: join(tree, folder), shownAs: folder || "." };
}
