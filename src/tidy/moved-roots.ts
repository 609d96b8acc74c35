// Corrects an `import_root` that a move or a copy of its BUILD file has left pointing at the old place.
import { isWithin, relativeIfBelow } from "../fs/paths.ts";
import { joinParts, stagedPath } from "../graph/target.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { quoted, type RuleText } from "./rule-text.ts";

export function setImportRoot(text: RuleText, pkg: string, root: string): void {
  text.set("import_root", quoted(root === pkg ? "." : `//${root}`));
}

/** Whether no file is there, and no build makes one. */
function isGone({ graph, tree, targets }: RepositoryScan, root: string): boolean {
  if (tree.filesAt(root).length > 0 || tree.isExcluded(root) || targets.isUsed(root)) return false;
  const makers = graph
    .loadedPackages()
    .flatMap(({ pkg, targets }) => (isWithin(root, pkg) ? [...targets.values()] : []));
  const made = makers.flatMap((maker) => maker.outs.all.map((out) => stagedPath(maker, out)));
  return !made.some((path) => isWithin(path, root) || isWithin(root, path));
}

/** A root may lie elsewhere on purpose. It is stale if it is gone, or if this project has the same root of its own. */
export function isStaleRoot(repo: RepositoryScan, text: RuleText, pkg: string, root: string): boolean {
  const { projects } = repo;
  if (isWithin(pkg, root) || isWithin(root, pkg)) return false;
  const [own, other] = [projects.of(pkg), projects.of(root)];
  if (!text.string("import_root")?.startsWith("//") || text.isKept("import_root") || !repo.isManaged(own)) return false;
  const counterpart = root === other.folder ? own.folder : joinParts(own.folder, relativeIfBelow(root, other.folder));
  const isCopied = other.roots.includes(root) && counterpart === projects.importRootOf(pkg);
  return (isCopied && repo.declaresAllFor(own)) || isGone(repo, root);
}

/** Runs before anything resolves an import. */
export function followMovedRoots(repo: RepositoryScan): void {
  for (const target of repo.targets.all()) {
    const { text, label, importRoot } = target;
    if (!text || !isStaleRoot(repo, text, label.pkg, importRoot)) continue;
    target.importRoot = repo.projects.importRootOf(target.sources[0] ?? label.pkg);
    setImportRoot(text, label.pkg, target.importRoot);
  }
}
