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
import type { Graph } from "../graph/graph.ts";
import { retryUntilLoaded } from "../graph/restart.ts";
import { pickCommand } from "../graph/target.ts";
import { runPostBuild, runPreBuild } from "./build-callbacks.ts";
import { addOutputs } from "./builtins/callbacks.ts";
import { Loader } from "./loader.ts";
import type { GraphOptions } from "./project.ts";

export function openGraph(options: GraphOptions): Graph {
  const loader = new Loader(options);
  const { project, packages, resolver } = loader;
  const buildConfig = project.config.text("Build.Config");
  const fallbackConfig = project.config.text("Build.FallbackConfig");
  return {
    root: project.root,
    fs: options.fs ?? realFileSystem,
    package: (id) => retryUntilLoaded(() => packages.load(id)),
    target: (label, wantedBy) => retryUntilLoaded(() => resolver.target(label, wantedBy), wantedBy),
    loaded: (label) => packages.known(label)?.targets.get(label.name),
    loadedPackages: () => packages.allLoaded(),
    expand: (patterns, selection = {}) => retryUntilLoaded(() => expand(loader, patterns, selection)),
    dependencies: (target) => retryUntilLoaded(() => resolver.edges(target), target),
    edges: (target) => resolver.edges(target),
    closure: (roots, onFailure) =>
      retryUntilLoaded(() => resolver.closure(roots, onFailure), roots.length === 1 ? roots[0] : undefined),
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
    addOutputs: (target, outs) => addOutputs(loader, target, outs),
    close: () => loader.cache?.save(),
  };
}
