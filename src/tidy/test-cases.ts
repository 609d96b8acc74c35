// Tells whether a file holds test cases, be they its own, inherited, imported or generated.
// A target for a file without any would fail, and a file that wrongly got none would never run.

import type { Binding, Outline } from "./module-outline.ts";
import type { PytestCollection } from "./pytest-collection.ts";
import type { ImportResolver } from "./resolve-imports.ts";
import { BINDS_NAMES, importOfName } from "./scan-python.ts";
import type { SourceTree } from "./source-tree.ts";

/** A binding, with the file whose names it refers to. An import here is one that leaves the repository. */
interface Definition {
  readonly path: string;
  readonly binding: Binding;
}

/** Also ends the search through modules or classes that refer to each other. */
const MAX_DEPTH = 8;
const MAKES_TESTS = /^(metaclass|@?(?!(py|unit|doc)test\.)[\w.]*(test|cases))/i;
const ORDINARY_BASE = /^(object|ABC|Generic|Protocol|NamedTuple|TypedDict|\w*(Enum|Error|Exception|Model|TestCase))$/;

const lastPart = (dotted: string): string => dotted.slice(dotted.lastIndexOf(".") + 1);
const generates = ({ calls }: Outline): boolean =>
  calls.some((call) => BINDS_NAMES.test(call) || MAKES_TESTS.test(call));

function isSwitchedOff(outlines: readonly Outline[]): boolean {
  const flag = outlines.flatMap(({ names }) => names.get("__test__") ?? [])[0];
  return flag?.kind === "inert" && flag.text === "False";
}

export class CaseFinder {
  readonly #tree: SourceTree;
  readonly #modules: ImportResolver;

  constructor(tree: SourceTree, modules: ImportResolver) {
    this.#tree = tree;
    this.#modules = modules;
  }

  outlineOf(path: string): Outline {
    return this.#tree.view(path, "outline");
  }

  holdsCases(path: string, rules: PytestCollection): boolean {
    const outline = this.outlineOf(path);
    if (isSwitchedOff([outline])) return false;
    // The runner reports a file that does not compile, as pytest does.
    if (this.#modules.scanOf(path).syntaxError) return true;
    const isGenerated = outline.calls.length > 0 && this.#modules.scanOf(path).bindsNames;
    return isGenerated || generates(outline) || this.#exportsCases(path, rules, 0);
  }

  #fileOf(path: string, module: string): string | undefined {
    return this.#modules.resolve(path, importOfName(module, "optional")).files[0];
  }

  #exportsCases(path: string, rules: PytestCollection, depth: number): boolean {
    const { names, starImports } = this.outlineOf(path);
    const bringsCases = (module: string): boolean => {
      const file = this.#fileOf(path, module);
      if (file) return depth < MAX_DEPTH && this.#exportsCases(file, rules, depth + 1);
      return /(^|[._])(tests?|suite)($|[._])/.test(module) && module !== "django.test";
    };
    return (
      [...names].some(([name, binding]) => this.#isCase(name, this.#follow({ path, binding }, 0), rules)) ||
      starImports.some(bringsCases)
    );
  }

  #lookUp(path: string, name: string, depth: number): Definition | undefined {
    if (depth > MAX_DEPTH) return undefined;
    const { names, starImports } = this.outlineOf(path);
    const binding = names.get(name);
    if (binding) return this.#follow({ path, binding }, depth);
    const files = starImports.flatMap((module) => this.#fileOf(path, module) ?? []);
    return files.flatMap((file) => this.#lookUp(file, name, depth + 1) ?? [])[0];
  }

  #follow(definition: Definition, depth: number): Definition {
    const { path, binding } = definition;
    if (binding.kind !== "import") return definition;
    const file = this.#fileOf(path, binding.from);
    if (file === undefined) return definition;
    // What the module does not bind is one of its submodules.
    return this.#lookUp(file, binding.name, depth + 1) ?? { path, binding: { kind: "inert", text: "" } };
  }

  #baseNamed(path: string, dotted: string): Definition | undefined {
    if (!dotted.includes(".")) return this.#lookUp(path, dotted, 0);
    const owner = dotted.slice(0, dotted.lastIndexOf("."));
    const binding = this.outlineOf(path).names.get(owner);
    if (binding?.kind === "class") {
      const nested = binding.body.names.get(lastPart(dotted));
      return nested && { path, binding: nested };
    }
    const module = binding?.kind === "import" ? `${binding.from.replace(/\w$/, "$&.")}${binding.name}` : owner;
    const file = this.#fileOf(path, module);
    return file === undefined ? undefined : this.#lookUp(file, lastPart(dotted), 0);
  }

  /** The bodies of a class and of its ancestors, and the names of the ancestors that cannot be read. */
  #lineage({ path, binding }: Definition, depth: number): (Outline | string)[] {
    if (binding.kind !== "class" || depth > MAX_DEPTH) return [];
    const ancestors = binding.bases.flatMap((name) => {
      const base = this.#baseNamed(path, name);
      const isReadable = base?.binding.kind === "class" && base.binding !== binding;
      if (isReadable) return this.#lineage(base, depth + 1);
      return base?.binding.kind === "import" ? base.binding.name : lastPart(name);
    });
    return [binding.body, ...ancestors];
  }

  #isCase(name: string, definition: Definition, rules: PytestCollection): boolean {
    const { path, binding } = definition;
    const [asFunction, asClass] = [
      rules.isTestName(name, "python_functions"),
      rules.isTestName(name, "python_classes"),
    ];
    if (binding.kind === "inert") return false;
    if (binding.kind === "function") return asFunction;
    if (binding.kind === "value") return asFunction || asClass;
    // Libraries have many helpers with such names, as `TestClient` is.
    if (binding.kind === "import") return asFunction && name.includes("_");
    const lineage = this.#lineage(definition, 0);
    const bodies = lineage.filter((each) => typeof each !== "string");
    const unread = lineage.filter((each) => typeof each === "string");
    const isUnittest = unread.some((each) => /Test(Case|s)?$|TestBase$/.test(each));
    const hasConstructor = bodies.some(({ names }) => names.has("__init__"));
    if (isSwitchedOff(bodies) || !(isUnittest || (asClass && !hasConstructor))) return false;
    const isMethod = ([member, inner]: [string, Binding]): boolean =>
      isUnittest
        ? /^(test|runTest$)/.test(member) && inner.kind !== "inert" && inner.kind !== "class"
        : inner !== binding && this.#isCase(member, { path, binding: inner }, rules);
    return (
      bodies.some((body) => [...body.names].some(isMethod) || generates(body)) ||
      unread.some((each) => !ORDINARY_BASE.test(each))
    );
  }
}
