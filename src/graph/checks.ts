import { posix } from "node:path";
import type { Config } from "../config/config.ts";
import { sameName } from "../config/schema.ts";
import type { FileSystem } from "../fs/file-system.ts";
import { parentOf } from "../fs/paths.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import type { Edge, Package } from "./graph.ts";
import { Label, packageText } from "./label.ts";
import type { Resolver } from "./resolver.ts";
import { joinParts, spanOf, type Target } from "./target.ts";

/** What the checks need to know about the repository. Directories are absolute. */
interface CheckContext {
  readonly config: Config;
  readonly fs: FileSystem;
  readonly sandboxExemptions: readonly Label[];
  isExperimental(pkg: string): boolean;
  buildFileIn(directory: string): string | undefined;
  subdirectories(directory: string): readonly string[];
  log(level: "warning", entry: Failure): void;
}

const declaredHere = (target: Target) => [
  { message: `\`${target.label.owner}\` is declared here`, span: spanOf(target, target.label.owner.name) },
];

const isExperimental = (project: CheckContext, { subrepo, pkg }: Label): boolean =>
  subrepo === "" && project.isExperimental(pkg);

/** `user` is a target, or `:all` for a package that subincludes. The caller gives the failure its place. */
export function checkVisible(project: CheckContext, dependency: Target, user: Label): void {
  const { label, visibility } = dependency;
  if (label.pkg === user.pkg || isExperimental(project, user)) return;
  if (isExperimental(project, label)) {
    throw new Failure("build", `\`${user.owner}\` cannot depend on \`${label}\`, which is experimental`, {
      hint: "move it out of the directory that `[Parse] ExperimentalDir` names",
    });
  }
  if (visibility.some((allowed) => allowed.covers(user.owner))) return;
  throw new Failure("build", `\`${label}\` is not visible to \`${user.owner}\``, {
    notes: declaredHere(dependency),
    hint: `add "${Label.of({ subrepo: "", pkg: user.pkg }, "all")}" or "PUBLIC" to its \`visibility\``,
  });
}

export function checkEdges(project: CheckContext, target: Target, edges: readonly Edge[]): void {
  for (const { declared } of edges) {
    try {
      checkVisible(project, declared, target.label);
      if (!declared.testOnly || target.testOnly || isExperimental(project, target.label)) continue;
      const message = `\`${target.label.owner}\` cannot depend on \`${declared.label}\`, which is only for tests`;
      throw new Failure("build", message, {
        notes: declaredHere(declared),
        hint: `mark \`${target.label.owner}\` with \`test_only = True\` too, or drop the dependency`,
      });
    } catch (error) {
      throw error instanceof Failure ? error.at(spanOf(target, declared.label)) : error;
    }
  }
}

/** This is only a warning, because Please accepts a `label|name` that the target lacks, and gives no files. */
export function warnOfUnknownGroups(project: CheckContext, resolver: Resolver, target: Target): void {
  for (const input of [...target.srcs.all, ...target.data.all]) {
    if (input.kind !== "label" || input.annotation === undefined) continue;
    const source = resolver.target(input.label, target);
    if (source.hasPostBuild || source.provides.size > 0) continue;
    const names = [...resolver.outputs(source).named.keys(), ...source.entryPoints.keys()];
    if (names.includes(input.annotation)) continue;
    const message = `\`${source.label}\` has no named output or entry point \`${input.annotation}\`, so this gives no files`;
    const hint = didYouMean(input.annotation, names) ?? `drop \`|${input.annotation}\` to use all of its outputs`;
    project.log("warning", new Failure("build", message, { span: spanOf(target, source.label), hint }));
  }
}

/** A target with several licences may be used under any one of them. */
export function checkLicences({ config }: CheckContext, target: Target): void {
  if (target.licences.length === 0) return;
  const listed = (list: "Licences.Accept" | "Licences.Reject") => (licence: string) =>
    config.list(list).some((name) => sameName(name, licence));
  if (target.licences.some(listed("Licences.Accept"))) return;
  const rejected = target.licences.find(listed("Licences.Reject"));
  if (rejected === undefined && config.list("Licences.Accept").length === 0) return;
  const verdict = rejected === undefined ? "does not accept" : "rejects";
  const licences = rejected ?? target.licences.join("` or `");
  const message = `\`${target.label.owner}\` is licensed under \`${licences}\`, which this repository ${verdict}`;
  throw new Failure("build", message, {
    span: spanOf(target, licences),
    hint: "drop the dependency, or change `[Licences]` in .plzconfig",
  });
}

/** With `[Sandbox] ExcludeableTargets`, no other target may turn the sandbox off. */
export function checkSandbox(project: CheckContext, target: Target): void {
  if (target.kind !== "command" || (target.sandbox && target.test?.sandbox !== false)) return;
  const { label, span } = target;
  const allowed = project.sandboxExemptions;
  if (allowed.length === 0 || isExperimental(project, label)) return;
  if (allowed.some((each) => each.covers(label) || each.covers(label.owner))) return;
  throw new Failure("build", `\`${label.owner}\` may not run outside the sandbox`, {
    span,
    hint: "turn its sandbox on, or list it in `[Sandbox] ExcludeableTargets`",
  });
}

/** The subpackage that a path, relative to the package, lies in. */
function enclosingSubpackage(project: CheckContext, { directory }: Package, path: string): string | undefined {
  for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) {
    if (project.buildFileIn(`${directory}/${path.slice(0, end)}`)) return path.slice(0, end);
  }
  return undefined;
}

/** A subpackage at or below a source that is a directory. */
function containedSubpackage(project: CheckContext, { directory }: Package, path: string): string | undefined {
  if (!project.subdirectories(joinParts(directory, parentOf(path))).includes(posix.basename(path))) return undefined;
  const pending = [path];
  for (const next of pending) {
    if (project.buildFileIn(`${directory}/${next}`)) return next;
    for (const name of project.subdirectories(`${directory}/${next}`)) pending.push(`${next}/${name}`);
  }
  return undefined;
}

/** Each file belongs to one package, or visibility would mean nothing. */
export function checkOwnership(project: CheckContext, pkg: Package, target: Target): void {
  const crossesBoundary = (what: string, path: string, subpackage: string, hint: string): Failure => {
    const owner = packageText({ subrepo: pkg.subrepo, pkg: joinParts(pkg.pkg, subpackage) });
    const message = `the ${what} \`${path}\` of \`${target.label.owner}\` reaches into the package \`${owner}\``;
    return new Failure("build", message, { span: spanOf(target, path), hint });
  };
  if (project.subdirectories(pkg.directory).length === 0) return;
  for (const input of [...target.srcs.all, ...target.data.all]) {
    if (input.kind !== "file" || input.anywhere) continue;
    const subpackage = enclosingSubpackage(project, pkg, input.name) ?? containedSubpackage(project, pkg, input.name);
    if (subpackage)
      throw crossesBoundary("source", input.name, subpackage, "declare a `filegroup` there, and use its label");
  }
  // What `output_dirs` will hold is not known when the rule is written.
  for (const out of target.outputDirs.length > 0 ? [] : target.outs.all) {
    const subpackage = enclosingSubpackage(project, pkg, out);
    if (subpackage)
      throw crossesBoundary("output", out, subpackage, "rename the output, or move the rule to that package");
  }
}

/** Adjacent strings are joined, so `["a.py" "b.py"]` names `a.pyb.py`. */
function isMissingComma(name: string, { fs }: CheckContext, { directory }: Package): boolean {
  const isFile = (path: string): boolean => fs.kind(`${directory}/${path}`) === "file";
  return Array.from(name.matchAll(/(?<=\w)./g)).some(
    ({ index }) => isFile(name.slice(0, index)) && isFile(name.slice(index)),
  );
}

export function missingSource(project: CheckContext, pkg: Package, target: Target, name: string): Failure {
  const parent = parentOf(name);
  const siblings = (project.fs.list(joinParts(pkg.directory, parent)) ?? []).map((entry) => entry.name);
  const producer = pkg.targets.get(name) ?? [...pkg.targets.values()].find(({ outs }) => outs.all.includes(name));
  const message = `the source \`${joinParts(pkg.pkg, name)}\` of \`${target.label.owner}\` does not exist`;
  return new Failure("build", message, {
    span: spanOf(target, name),
    hint:
      (producer && producer !== target ? `did you mean the target \`:${producer.label.name}\`?` : undefined) ??
      (/[*?]/.test(name) ? `patterns work only in \`glob\`: write \`glob(["${name}"])\`` : undefined) ??
      (isMissingComma(name, project, pkg) ? "is a comma missing between two names?" : undefined) ??
      didYouMean(posix.basename(name), siblings, parent && `${parent}/`) ??
      "create it, or remove it from the rule",
  });
}
