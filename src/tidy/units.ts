// The repository's Python targets, those that are declared and those that tidy adds.

import type { Graph, Package } from "../graph/graph.ts";
import { Label } from "../graph/label.ts";
import { type Input, joinParts, stagedPath, type Target } from "../graph/target.ts";
import { tagged } from "../loader/builtins/rules.ts";
import { addTo } from "../support/collections.ts";
import { BuildFile } from "./build-file.ts";
import { ancestry, below, isPython, nameOf, parentOf } from "./paths.ts";
import type { RuleText } from "./rule-text.ts";
import type { SourceTree } from "./source-tree.ts";

const RULES = ["python_library", "python_binary", "python_test", "python_project"] as const;
export type Rule = (typeof RULES)[number];

/** The library that holds pytest's settings and plugins for a project's tests. */
export const PYTEST_SETUP = "pytest_setup";

/** Marks a filegroup that only lends files to tests, so that they may still need a target of their own. */
export const LENT_FILES = "tidy:test-data";

export const IMPORT_ROOT_LABEL = "py:import-root:";

export interface Unit {
  readonly label: Label;
  readonly rule: Rule;
  /** Undefined if tidy must leave it alone: a macro declares it, or it is marked `# keep`. */
  readonly text: RuleText | undefined;
  readonly isNew: boolean;
  /** Its Python files, generated ones too. */
  sources: string[];
  resources: string[];
  importRoot: string;
  /** As it is declared now. */
  readonly deps: readonly Label[];
  readonly data: readonly Label[];
  readonly dataFiles: string[];
  /** Some of its code is made by a build, so not all that it imports can be known. */
  readonly isPartlyGenerated: boolean;
}

const filesAmong = (inputs: readonly Input[]): string[] =>
  inputs.flatMap((input) => (input.kind === "file" ? input.path : []));
const labelsAmong = (inputs: readonly Input[]): Label[] =>
  inputs.flatMap((input) => (input.kind === "label" ? input.label : []));

export const isDistribution = ({ labels }: Target): boolean => labels.some((label) => /^(pip|whl):/.test(label));

export class Units {
  readonly #graph: Graph;
  readonly #tree: SourceTree;
  readonly #buildFileNames: readonly string[];
  readonly #units = new Map<Label, Unit>();
  readonly #taken = new Set<Label>();
  readonly #added = new Set<Label>();
  readonly #removed = new Set<Label>();
  readonly #holders = new Map<string, Unit[]>();
  /** By package. */
  readonly buildFiles = new Map<string, BuildFile>();
  /** The text of the modules that `text_file` makes. */
  readonly virtualFiles = new Map<string, string>();
  /** The Python files that other rules write. */
  readonly generated = new Map<string, Label>();
  readonly #used = new Set<string>();
  readonly #byPackage = new Map<string, Unit[]>();
  /** The files and folders that a target has as data, so that they are not code. */
  readonly usedAsData = new Set<string>();
  /** The folders whose files a package above them uses, which a new BUILD file would take from it. */
  readonly #borrowed = new Map<string, string>();

  constructor(graph: Graph, tree: SourceTree, packages: readonly Package[], buildFileNames: readonly string[]) {
    this.#graph = graph;
    this.#tree = tree;
    this.#buildFileNames = buildFileNames;
    for (const pkg of packages) {
      const file = new BuildFile(pkg.buildFile);
      this.buildFiles.set(pkg.pkg, file);
      for (const name of [...pkg.targets.keys(), ...pkg.unavailable.keys()]) this.#taken.add(Label.of(pkg, name));
      for (const target of pkg.targets.values()) {
        if (!target.labels.includes(LENT_FILES)) this.#noteFiles(target);
        if (target.kind === "filegroup" && target.requires.includes("py") && !isDistribution(target))
          this.#adopt(target, file);
      }
    }
  }

  #noteFiles(target: Target): void {
    const { label, srcs, data, outs } = target;
    for (const path of filesAmong([...srcs.all, ...data.all])) {
      this.#used.add(path);
      for (const folder of ancestry(path)) if (folder.length > label.pkg.length) this.#borrowed.set(folder, label.pkg);
    }
    for (const path of filesAmong(data.all)) this.usedAsData.add(path);
    for (const path of outs.all.filter(isPython).map((out) => stagedPath(target, out))) {
      this.generated.set(path, this.#graph.loaded(label.owner) ? label.owner : label);
      if (target.kind === "text") this.virtualFiles.set(path, target.content);
    }
  }

  /** Every Python rule declares a library: itself, or for a program or a test the helper `_name#lib`. */
  #adopt(library: Target, file: BuildFile): void {
    const owner = (library.label.name.endsWith("#lib") && this.#graph.loaded(library.label.owner)) || library;
    const { label } = owner;
    const written = file.rules.get(label.name);
    const declaredAs = RULES.find((rule) => rule === written?.rule);
    const isEditable = declaredAs && !written?.isKept && !this.#tree.isExcluded(file.source.path);
    const fragment = this.#graph.loaded(Label.of(label, tagged(library.label.name, "zip")));
    const groups = fragment?.srcs.named;
    const [srcs, resources] = groups ? [groups.get("srcs") ?? [], groups.get("res") ?? []] : [library.srcs.all, []];
    const makers = labelsAmong(srcs).map((each) => this.#graph.loaded(each));
    const made = makers.flatMap((maker) => maker?.outs.all.filter(isPython).map((out) => stagedPath(maker, out)) ?? []);
    const unit: Unit = {
      label,
      rule: declaredAs ?? (owner.test ? "python_test" : owner.binary ? "python_binary" : "python_library"),
      text: isEditable ? file.edit(label.name, declaredAs) : undefined,
      isNew: false,
      sources: [
        ...filesAmong(srcs).flatMap((path) => (isPython(path) ? path : this.#tree.filesAt(path).filter(isPython))),
        ...made,
      ],
      resources: filesAmong(resources),
      importRoot:
        library.labels.find((each) => each.startsWith(IMPORT_ROOT_LABEL))?.slice(IMPORT_ROOT_LABEL.length) ?? "",
      deps: library.deps.filter((dep) => dep !== fragment?.label),
      data: labelsAmong(owner.data.all),
      dataFiles: filesAmong(owner.data.all),
      isPartlyGenerated: makers.some((maker) => maker?.kind !== "text"),
    };
    this.#units.set(label, unit);
    addTo(this.#byPackage, label.pkg, unit);
    for (const path of this.codeOf(unit)) addTo(this.#holders, path, unit);
  }

  all(): Unit[] {
    return [...this.#units.values()];
  }

  get(label: Label): Unit | undefined {
    return this.#units.get(label);
  }

  inPackage(pkg: string): Unit[] {
    return this.#byPackage.get(pkg)?.filter(({ label }) => !this.#removed.has(label)) ?? [];
  }

  /** The library for a folder's modules: the one that holds its `__init__.py`, has its name or holds its files. */
  libraryOf(folder: string, fits = (_: Unit): boolean => true): Unit | undefined {
    const isHere = (path: string): boolean => parentOf(path) === folder;
    const isOwn = ({ label, sources, resources }: Unit): boolean =>
      label.name !== "conftest" && label.name !== PYTEST_SETUP && [...sources, ...resources].some(isHere);
    const libraries = this.inPackage(this.packageFor(folder)).filter(
      (unit) => unit.rule === "python_library" && isOwn(unit) && fits(unit),
    );
    const name = nameOf(folder) || "lib";
    const named = libraries.find(({ label }) => label.name === name || label.name === `${name}_lib`);
    const withInit = libraries.find(({ sources }) => sources.includes(joinParts(folder, "__init__.py")));
    return named ?? withInit ?? (libraries.length === 1 ? libraries[0] : undefined);
  }

  /** Whether any target has the path as a source or as data, or has a folder above it or a file below it. */
  isUsed(path: string): boolean {
    return this.#borrowed.has(path) || ancestry(path).some((each) => this.#used.has(each));
  }

  /** A module that is to be made by a `text_file` which is not declared yet. */
  planFile(path: string, content: string): void {
    this.virtualFiles.set(path, content);
  }

  plannedFiles(): [path: string, content: string][] {
    return [...this.virtualFiles].filter(([path]) => !this.generated.has(path));
  }

  named(pkg: string, name: string): Unit | undefined {
    return this.get(Label.of({ subrepo: "", pkg }, name));
  }

  /** Its sources, and the Python files among its resources. */
  codeOf({ sources, resources }: Unit): string[] {
    return [...sources, ...resources.flatMap((path) => this.#tree.filesAt(path)).filter(isPython)];
  }

  /** The targets that put a Python file in a pex. */
  holdersOf(path: string): readonly Unit[] {
    return this.#holders.get(path) ?? [];
  }

  /** The package in which targets for a folder's files belong. */
  packageFor(folder: string): string {
    return this.buildFiles.has(folder) ? folder : (this.#borrowed.get(folder) ?? folder);
  }

  buildFile(pkg: string): BuildFile {
    // On macOS, `BUILD` would clash with a folder named `build`.
    const present = this.#graph.fs.list(joinParts(this.#tree.root, pkg))?.map(({ name }) => name.toLowerCase()) ?? [];
    const name = this.#buildFileNames.find((each) => !present.includes(each.toLowerCase())) ?? this.#buildFileNames[0];
    const file = this.buildFiles.get(pkg) ?? new BuildFile({ path: joinParts(pkg, name ?? "BUILD"), text: "" });
    this.buildFiles.set(pkg, file);
    return file;
  }

  /** Reserves a valid name that is free in the package, as near to `wanted` as can be. */
  freeLabel(pkg: string, wanted: string, suffix: string): Label {
    const base = wanted.replace(/[^\p{L}\p{N}_.+-]/gu, "_").replace(/^[_.]+|_+$/g, "") || suffix;
    for (let n = 0; ; n++) {
      const label = Label.of({ subrepo: "", pkg }, n === 0 ? base : `${base}_${suffix}${n > 1 ? n : ""}`);
      if (label.isWildcard || this.#taken.has(label)) continue;
      this.#taken.add(label);
      this.#added.add(label);
      return label;
    }
  }

  add(rule: Rule, pkg: string, wantedName: string, importRoot = ""): Unit & { readonly text: RuleText } {
    const label = this.freeLabel(
      pkg,
      wantedName,
      { python_library: "lib", python_binary: "bin", python_test: "test", python_project: "metadata" }[rule],
    );
    const text = this.buildFile(pkg).edit(label.name, rule);
    const unit = {
      label,
      rule,
      text,
      isNew: true,
      sources: [],
      resources: [],
      importRoot,
      deps: [],
      data: [],
      dataFiles: [],
      isPartlyGenerated: false,
    };
    this.#units.set(label, unit);
    addTo(this.#byPackage, label.pkg, unit);
    return unit;
  }

  /** Lists the files in the rule, too. */
  give(unit: Unit, argument: "srcs" | "resources" | "data", paths: readonly string[]): void {
    unit.text?.editList(
      argument,
      paths.map((path) => below(path, unit.label.pkg)),
    );
    if (argument === "data") unit.dataFiles.push(...paths);
    else this.hold(unit, argument === "srcs" ? "sources" : "resources", paths);
  }

  hold(unit: Unit, as: "sources" | "resources", paths: readonly string[]): void {
    unit[as].push(...paths);
    for (const path of paths) this.#used.add(path);
    const code = as === "sources" ? paths : this.codeOf({ ...unit, sources: [], resources: [...paths] });
    for (const path of code) addTo(this.#holders, path, unit);
  }

  remove({ label }: Unit): void {
    this.#units.delete(label);
    this.#removed.add(label);
    for (const [path, holders] of this.#holders)
      this.#holders.set(
        path,
        holders.filter((each) => each.label !== label),
      );
    this.buildFile(label.pkg).remove(label.name);
  }

  isNew(label: Label): boolean {
    return this.#added.has(label);
  }

  /** Whether a label names something that exists, or may. */
  exists(label: Label): boolean {
    if (label.subrepo !== "") return true;
    const file = this.buildFiles.get(label.pkg);
    if (!file)
      return this.#buildFileNames.some(
        (name) => this.#graph.fs.kind(joinParts(this.#tree.root, label.pkg, name)) === "file",
      );
    return this.#taken.has(label) && !this.#removed.has(label);
  }
}
