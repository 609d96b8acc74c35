// A Django site is the folder of a manage.py. Its code finds the rest through the settings, not through imports.

import { ancestry } from "../fs/paths.ts";
import { joinParts } from "../graph/target.ts";
import type { SourceTree } from "./source-tree.ts";

interface DjangoSite {
  readonly folder: string;
  /** The path of its manage.py. */
  readonly script: string;
  /** The module that holds its settings. */
  readonly settings: string;
}

export function djangoSiteAt(tree: SourceTree, folder: string): DjangoSite | undefined {
  const script = joinParts(folder, "manage.py");
  const text = tree.files.has(script) ? tree.readCode(script).text : "";
  const settings = /["']DJANGO_SETTINGS_MODULE["']\s*,\s*["']([\w.]+)["']/.exec(text)?.[1];
  return settings === undefined ? undefined : { folder, script, settings };
}

export const djangoSiteAround = (tree: SourceTree, path: string): DjangoSite | undefined =>
  ancestry(path).flatMap((folder) => djangoSiteAt(tree, folder) ?? [])[0];
