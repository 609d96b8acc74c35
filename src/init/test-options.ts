// Finds the extras and groups that a project's own set-up installs for its tests, and names the ones that are left out.
import { join } from "node:path";
import { realFileSystem } from "../fs/file-system.ts";
import { normaliseName } from "../python/wheel-name.ts";
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { isTool, nameInRequirement, type Project, type Projects, type TestOptionNames } from "../tidy/projects.ts";
import type { SourceTree } from "../tidy/source-tree.ts";

const KINDS = ["extras", "groups"] as const;
type Kind = (typeof KINDS)[number];

const SINGULAR = { extras: "extra", groups: "group" } as const;
const NOT_FOR_TESTS =
  /doc|lint|typ(e|ing)|mypy|pyright|format|style|release|publish|build|bench|commit|example|notebook/;
const RUNS_TESTS = /\bpytest\b|\bmake +(test|cov)|\bcoverage +run\b|\bunittest\b/;
const WORKFLOWS = ".github/workflows";
const MOST_NAMED = 6;

const IN_COMMAND: Readonly<Record<Kind, RegExp>> = {
  extras: /(?:--extras?[= ]+|(?<=(?:poetry|pdm) install.*) -d?[EG] +|(?<![\w)\]])\.\[)["']?([\w,-]+(?:, [\w-]+)*)/g,
  groups: /(?:--group|(?<=poetry install.*) --with|(?<=pdm install.*) -d?G)(?:[= ]+|", ")([\w,-]+)/g,
};

const wordsOf = (lines: readonly string[]): string[] =>
  lines.flatMap((line) => (line.includes(":") ? [] : (line.match(/[\w.-]+/g) ?? [])));

/** The parts of CI jobs, nox sessions and task files that run tests. */
function testCommandsOf(tree: SourceTree): string {
  const workflows = (realFileSystem.list(join(tree.root, WORKFLOWS)) ?? []).flatMap(({ name }) =>
    /\.ya?ml$/.test(name) ? join(WORKFLOWS, name) : [],
  );
  const textOf = (path: string): string => tree.readCode(path).text;
  const parts = [
    ...workflows.flatMap((path) => textOf(path).split(/^(?= {2}[\w-]+:\s*$)/m)),
    ...textOf("noxfile.py").split(/^(?=def )/m),
    ...["Makefile", "justfile"].map(textOf),
  ];
  return parts.filter((part) => RUNS_TESTS.test(part)).join("\n");
}

function namedBySettings(project: Project, kind: Kind): string[] {
  const [ofTox, ofHatch] = kind === "extras" ? ["extras", "features"] : ["dependency_groups", "dependency-groups"];
  const hatch = ["default", "test", "hatch-test"].map((name) => `tool.hatch.envs.${name}.${ofHatch}`);
  return wordsOf([...project.toxSetting(ofTox), ...hatch.flatMap((path) => project.description.texts(path))]);
}

/** Those that uv may not install together, of which none can be chosen for the user. */
function conflicting({ description }: Project): string[] {
  return Array.from(
    JSON.stringify(description.items("tool.uv.conflicts")).matchAll(/"(?:extra|group)":"([^"]+)"/g),
    ([, name = ""]) => normaliseName(name),
  );
}

/** The names that the tests would lack something without. */
function missing(projects: Projects, project: Project, kind: Kind, have: ReadonlySet<string> = new Set()): string[] {
  const own = projects.all().map(({ name }) => name);
  const installed = projects
    .around(project.folder)
    .flatMap((each) => [...each.requirements(), ...each.testRequirements()]);
  const known = new Set([...installed.map(nameInRequirement), ...own, ...have]);
  const lacks = (line: string): boolean => !known.has(nameInRequirement(line)) && !isTool(nameInRequirement(line));
  return [...project.options(kind)].flatMap(([name, lines]) =>
    !NOT_FOR_TESTS.test(name) && lines.some(lacks) ? name : [],
  );
}

export function optionsOfOwnSetUp(tree: SourceTree, projects: Projects): TestOptionNames {
  const commands = testCommandsOf(tree);
  const chosen = (kind: Kind): string[] =>
    projects.all().flatMap((project) => {
      const inCommands = Array.from(
        [commands, ...project.toxSetting("deps")].join("\n").matchAll(IN_COMMAND[kind]),
        ([, list = ""]) => list,
      );
      const named = [...namedBySettings(project, kind), ...wordsOf(inCommands)].map(normaliseName);
      const holdsPytest = (name: string): boolean =>
        !project.testRequirements().some((line) => nameInRequirement(line) === "pytest") &&
        (project.options(kind).get(name) ?? []).some((line) => nameInRequirement(line) === "pytest");
      const isUsed = (name: string): boolean =>
        named.includes(name) || commands.includes(`--all-${kind}`) || holdsPytest(name);
      return missing(projects, project, kind).filter((name) => isUsed(name) && !conflicting(project).includes(name));
    });
  return { extras: [...new Set(chosen("extras"))], groups: [...new Set(chosen("groups"))] };
}

/** Gives the names as they are compared. */
export function checkedOptions(projects: Projects, asked: TestOptionNames): TestOptionNames {
  const checked = (kind: Kind): string[] => {
    const known = [...new Set(projects.all().flatMap((project) => [...project.options(kind).keys()]))];
    const names = asked[kind].map(normaliseName);
    const unknown = names.find((name) => !known.includes(name));
    if (unknown === undefined) return names;
    const listed = known.length > 0 ? `the ${kind} are ${known.join(", ")}` : "declare it in pyproject.toml first";
    throw new Failure("usage", `no project here has the ${SINGULAR[kind]} \`${unknown}\``, {
      hint: didYouMean(unknown, known) ?? listed,
    });
  };
  return { extras: checked("extras"), groups: checked("groups") };
}

/** One line for the user, unless nothing is left out. `imported` is the distributions that tests get by importing them. */
export function describeLeftOut(projects: Projects, imported: ReadonlySet<string>): string | undefined {
  const lists = KINDS.flatMap((kind) => {
    const names = [...new Set(projects.all().flatMap((project) => missing(projects, project, kind, imported)))];
    const shown = names
      .slice(0, MOST_NAMED)
      .map((name) => `\`${name}\``)
      .join(", ");
    const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
    const text = `the ${names.length > 1 ? kind : SINGULAR[kind]} ${shown}${more}`;
    return names.length > 0 ? [{ text, flag: `--${SINGULAR[kind]} ${names[0]}` }] : [];
  });
  if (!lists[0]) return undefined;
  return `Left out ${lists.map(({ text }) => text).join(" and ")}, so tests may skip what needs them; \`plz init ${lists[0].flag}\` adds one`;
}
