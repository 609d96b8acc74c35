// What a project needs because it says so, whatever its code imports.
import type { Label } from "../graph/label.ts";
import { choose } from "./distributions.ts";
import { isTool, nameInRequirement } from "./projects.ts";
import type { Survey } from "./survey.ts";
import type { Unit } from "./units.ts";

const labelsOf = (units: readonly (Unit | undefined)[]): Label[] => units.flatMap((unit) => unit?.label ?? []);

function providersOf(survey: Survey, user: Unit, name: string): Label[] {
  const member = survey.projects.all().find((project) => project.name === name);
  if (member) return labelsOf(survey.packagesOf(member));
  return [choose(survey.distributions.named(name), user.label, user.deps) ?? []].flat();
}

/** What a project requires but never imports is loaded some other way, as drivers and plugins are. */
export function unimportedNeeds(survey: Survey, unit: Unit, needsOf: (unit: Unit) => Iterable<Label>): Label[] {
  const { projects, units } = survey;
  const project = projects.of(unit.label.pkg);
  const code = project.isOnlyRequirements
    ? units.all().filter((each) => each.sources.length > 0 && !survey.isForTests(each))
    : [...survey.packagesOf(project), ...units.inPackage(project.folder).filter(({ sources }) => sources[0])];
  const imported = new Set(code.flatMap((each) => [...needsOf(each)]));
  const names = project.isOnlyRequirements
    ? project.namesInRequirementsFile().filter((name) => !isTool(name) && !name.startsWith("pytest"))
    : project.requirements().map(nameInRequirement);
  const provided = names.map((name) => providersOf(survey, unit, name));
  return provided.filter((labels) => !labels.some((label) => imported.has(label))).flat();
}

/** Plugins take effect by being installed, and so do the clients that frameworks' test helpers import. */
export function testSetupNeeds(survey: Survey, unit: Unit): Label[] {
  const { projects, tree, distributions } = survey;
  const project = projects.of(unit.label.pkg);
  const around = projects.around(project.folder);
  const lines = around.flatMap((each) => [
    ...each.testRequirements(),
    ...each.testRequirementFiles().flatMap((path) => tree.readCode(path).text.split("\n")),
  ]);
  const declared = lines
    .map(nameInRequirement)
    .filter((name) => !isTool(name) && !around.some((each) => each.name === name));
  const hasGroups = around.some((each) => each.testRequirements().length > 0);
  const plugins = distributions
    .names()
    .filter((name) => name === "pytest" || (!hasGroups && name.startsWith("pytest-")));
  const owner = projects.pytestOwner(project.folder);
  return [
    ...[...declared, ...plugins].flatMap((name) => providersOf(survey, unit, name)),
    ...labelsOf([survey.metadataOf(project), owner && survey.pytestSetupOf(owner)]),
  ];
}
