import { realFileSystem } from "../fs/file-system.ts";
import {
  checkEdges,
  checkLicences,
  checkOwnership,
  checkSandbox,
  missingSource,
  warnOfUnknownGroups,
} from "../graph/checks.ts";
import { expand } from "../graph/expand.ts";
import type { Graph, Selection } from "../graph/graph.ts";
import type { Label } from "../graph/label.ts";
import { retryUntilLoaded } from "../graph/restart.ts";
import { joinParts, pickCommand, type Target } from "../graph/target.ts";
import { Memo } from "../incremental/memo.ts";
import { expiring } from "../incremental/node.ts";
import { runPostBuild, runPreBuild, tieToBuild } from "./build-callbacks.ts";
import { addOutputs } from "./builtins/callbacks.ts";
import { Loader } from "./loader.ts";
import type { GraphOptions } from "./project.ts";

/** A person goes back and forth between a few command lines. */
const KEPT_EXPANSIONS = 8;

export function openGraph(options: GraphOptions): Graph {
  const loader = new Loader(options);
  const { project, packages, resolver } = loader;
  const buildConfig = project.config.text("Build.Config");
  const fallbackConfig = project.config.text("Build.FallbackConfig");
  const expansions = new Memo<string, readonly Target[]>(KEPT_EXPANSIONS);
  const expandOnce = (patterns: readonly Label[], { onFailure, ...selection }: Selection): readonly Target[] =>
    expansions.get(JSON.stringify([patterns.map(String), selection, !onFailure]), () =>
      expand(loader, patterns, { ...selection, onFailure: onFailure && expiring(onFailure) }),
    );
  return {
    root: project.root,
    fs: options.fs ?? realFileSystem,
    package: (id) => retryUntilLoaded(() => packages.load(id)),
    target: (label, wantedBy) => retryUntilLoaded(() => resolver.target(label, wantedBy), wantedBy),
    loaded: (label) => packages.known(label)?.targets.get(label.name),
    packageOf: (target) => packages.of(target),
    buildFiles: (folder) =>
      packages
        .under({ subrepo: "", pkg: folder })
        .map(({ pkg }) => joinParts(pkg, project.buildFileIn(joinParts(project.root, pkg)) ?? "")),
    subrepo: (name) => loader.repos.declaration(name),
    loadedPackages: () => packages.allLoaded(),
    expand: (patterns, selection = {}) => retryUntilLoaded(() => expandOnce(patterns, selection)),
    dependencies: (target) => retryUntilLoaded(() => resolver.edges(target), target),
    edges: (target) => resolver.edges(target),
    closure: (roots, onFailure) =>
      retryUntilLoaded(() => resolver.closure(roots, onFailure), roots.length === 1 ? roots[0] : undefined),
    keptClosure: (roots, onFailure) => retryUntilLoaded(() => resolver.keptClosure(roots, onFailure)),
    provided: (dependency, requirer) => retryUntilLoaded(() => resolver.provided(dependency, requirer), requirer),
    check(target) {
      checkEdges(project, target, resolver.edges(target));
      warnOfUnknownGroups(project, resolver, target);
      checkLicences(project, target);
      const pkg = packages.of(target);
      if (pkg.repo.origin !== "builtin") checkSandbox(project, target);
      checkOwnership(project, pkg, target);
    },
    missingSource: (target, name) => missingSource(project, packages.of(target), target, name),
    outputs: (target) => resolver.outputs(target),
    command: (command) => pickCommand(command, buildConfig, fallbackConfig),
    runPreBuild: (target) => runPreBuild(loader, target),
    runPostBuild: (target, stdout) => runPostBuild(loader, target, stdout),
    addOutputs(target, outs) {
      tieToBuild(loader, target);
      addOutputs(loader, target, outs);
    },
    endCommand() {
      project.endCommand();
      loader.cache?.save();
    },
  };
}
