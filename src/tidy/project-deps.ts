// The dependencies that a project declares, whether or not its code imports them.
import type { Label } from "../graph/label.ts";
import { chooseProvider } from "./distributions.ts";
import { isTool, nameInRequirement } from "./projects.ts";
import type { PythonTargetInfo } from "./python-targets.ts";
import type { RepositoryScan } from "./repository-scan.ts";

const labelsOf = (targets: readonly (PythonTargetInfo | undefined)[]): Label[] =>
  targets.flatMap((target) => target?.label ?? []);

function providersOf(repo: RepositoryScan, user: PythonTargetInfo, name: string): Label[] {
  const member = repo.projects.all().find((project) => project.name === name);
  if (member) {
    const packages = repo.packagesOf(member);
    // A project may be nothing but an extension module.
    return labelsOf(
      packages.length === 0 && repo.targets.extensions.has(member.folder) ? [repo.metadataOf(member)] : packages,
    );
  }
  return [chooseProvider(repo.distributions.named(name), user.label, user.deps) ?? []].flat();
}

/** What a project requires but never imports is loaded some other way, as drivers and plugins are. */
export function unimportedDeps(
  repo: RepositoryScan,
  target: PythonTargetInfo,
  depsOf: (target: PythonTargetInfo) => Iterable<Label>,
): Label[] {
  const { projects, targets } = repo;
  const project = projects.of(target.label.pkg);
  const code = project.isOnlyRequirements
    ? targets.all().filter((each) => each.sources.length > 0 && !repo.isForTests(each))
    : [...repo.packagesOf(project), ...targets.inPackage(project.folder).filter(({ sources }) => sources[0])];
  const imported = new Set(code.flatMap((each) => [...depsOf(each)]));
  const names = project.isOnlyRequirements
    ? project.namesInRequirementsFile().filter((name) => !isTool(name) && !name.startsWith("pytest"))
    : project.requirements().map(nameInRequirement);
  const provided = names.map((name) => providersOf(repo, target, name));
  return provided.filter((labels) => !labels.some((label) => imported.has(label))).flat();
}

/** Plugins take effect by being installed, and so do the clients that frameworks' test helpers import. */
export function testSetupDeps(repo: RepositoryScan, target: PythonTargetInfo): Label[] {
  const { projects, tree, distributions } = repo;
  const project = projects.of(target.label.pkg);
  const around = projects.around(project.folder);
  const lines = around.flatMap((each) => [
    ...each.testRequirements(),
    ...each.testRequirementFiles().flatMap((path) => tree.readCode(path).text.split("\n")),
  ]);
  const declared = lines
    .map(nameInRequirement)
    .filter((name) => !repo.isOnlyForDevelopers(name) && !around.some((each) => each.name === name));
  const hasGroups = around.some((each) => each.testRequirements().length > 0);
  const plugins = distributions
    .names()
    .filter((name) => name === "pytest" || (!hasGroups && name.startsWith("pytest-")));
  const owner = projects.pytestOwner(project.folder);
  return [
    ...[...declared, ...plugins].flatMap((name) => providersOf(repo, target, name)),
    ...labelsOf([repo.metadataOf(project), owner && repo.pytestSetupOf(owner)]),
  ];
}
