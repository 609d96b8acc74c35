// The Python targets that the repository declares or that tidy adds.

import { basename } from "node:path";
import { ancestry, parentOf, relativeIfBelow } from "../fs/paths.ts";
import type { Graph, Package } from "../graph/graph.ts";
import { Label } from "../graph/label.ts";
import { type Input, joinParts, stagedPath, type Target } from "../graph/target.ts";
import { tagged } from "../loader/builtins/rules.ts";
import { isPackageDir } from "../query/target-files.ts";
import { addTo, getOrAdd } from "../support/collections.ts";
import { BuildFile } from "./build-file.ts";
import type { RuleText } from "./rule-text.ts";
import type { SourceTree } from "./source-tree.ts";
import { isPython } from "./source-tree.ts";

const RULES = ["python_library", "python_binary", "python_test", "python_project"] as const;
type Rule = (typeof RULES)[number];

/** The library that holds pytest's settings and plugins for a project's tests. */
export const PYTEST_SETUP = "pytest_setup";

/** The library that holds only a file of pytest's settings, where no `pytest_setup` does. */
export const PYTEST_SETTINGS = "pytest_settings";

/** Labels a filegroup of test data. Its files still count as having no owner. */
export const TEST_DATA_LABEL = "tidy:test-data";

export const IMPORT_ROOT_LABEL = "py:import-root:";

export interface PythonTargetInfo {
  readonly label: Label;
  readonly rule: Rule;
  /** Undefined if tidy must leave it alone: a macro declares it, or it is marked `# keep`. */
  readonly text: RuleText | undefined;
  /** Its Python files, generated ones too. */
  sources: string[];
  resources: string[];
  /** The files that a test searches for doctests alone. It does not own them. */
  doctests: string[];
  importRoot: string;
  /** The dependencies before this run. */
  readonly deps: readonly Label[];
  readonly data: readonly Label[];
  readonly dataFiles: string[];
  /** A build generates some of its code, so some imports are unknown. */
  readonly isPartlyGenerated: boolean;
}

/** A call of a rule that holds no Python of its own, such as `python_extension`. */
export interface OtherRule {
  readonly label: Label;
  readonly rule: string;
  /** Undefined if tidy must leave it alone. */
  readonly text: RuleText | undefined;
}

/** Labels a target that reads all of a folder's files, and owns none of them. */
export const WHOLE_PROJECT_LABEL = "py:whole-project";
export const PROTO_RULE = "python_proto_library";
/** Each with the tag of one of its helpers, which tells it from a repository's own macro of that name. */
const OTHER_RULES = new Map([
  [PROTO_RULE, "protoc"],
  ["python_extension", "compile"],
  ["python_lint", "tool"],
  ["python_typecheck", "tool"],
]);

export type DepsByTarget = ReadonlyMap<Label, ReadonlySet<Label>>;

const filesAmong = (inputs: readonly Input[]): string[] =>
  inputs.flatMap((input) => (input.kind === "file" ? input.path : []));
const labelsAmong = (inputs: readonly Input[]): Label[] =>
  inputs.flatMap((input) => (input.kind === "label" ? input.label : []));

export const isDistribution = ({ labels }: Target): boolean => labels.some((label) => /^(pip|whl):/.test(label));

export class PythonTargets {
  readonly #graph: Graph;
  readonly #tree: SourceTree;
  readonly #buildFileNames: readonly string[];
  readonly #targets = new Map<Label, PythonTargetInfo>();
  readonly #taken = new Set<Label>();
  readonly #added = new Set<Label>();
  readonly #removed = new Set<Label>();
  readonly #owners = new Map<string, PythonTargetInfo[]>();
  /** By package. */
  readonly buildFiles = new Map<string, BuildFile>();
  /** The text of the modules that a `text_file` makes, or will once it is declared. */
  readonly virtualFiles = new Map<string, string>();
  /** The Python files that other rules write. */
  readonly generated = new Map<string, Label>();
  /** For each module that protoc makes, its import root. */
  readonly protoRoots = new Map<string, string>();
  /** By a project's folder, its `python_extension`. */
  readonly extensions = new Map<string, Label>();
  readonly #others = new Map<Label, OtherRule>();
  readonly #used = new Set<string>();
  readonly #byPackage = new Map<string, PythonTargetInfo[]>();
  /** The files and folders that a target has as data, so that they are not code. */
  readonly usedAsData = new Set<string>();
  /** Maps a folder to the package above it that uses its files. A BUILD file there would break that. */
  readonly #usedFromAbove = new Map<string, string>();

  constructor(graph: Graph, tree: SourceTree, packages: readonly Package[], buildFileNames: readonly string[]) {
    this.#graph = graph;
    this.#tree = tree;
    this.#buildFileNames = buildFileNames;
    for (const pkg of packages) {
      const file = new BuildFile(pkg.buildFile);
      this.buildFiles.set(pkg.pkg, file);
      for (const name of [...pkg.targets.keys(), ...pkg.unavailable.keys()]) this.#taken.add(Label.of(pkg, name));
      for (const [name, { rule, isKept }] of file.rules) {
        const helper = OTHER_RULES.get(rule);
        if (!helper || !pkg.targets.has(tagged(name, helper))) continue;
        const text = isKept || tree.isExcluded(file.source.path) ? undefined : file.edit(name, rule);
        this.#others.set(Label.of(pkg, name), { label: Label.of(pkg, name), rule, text });
      }
      for (const target of pkg.targets.values()) {
        if (this.#others.has(target.label.owner)) continue;
        if (!target.labels.some((each) => each === TEST_DATA_LABEL || each === WHOLE_PROJECT_LABEL))
          this.#noteFiles(target);
        if (target.kind === "filegroup" && target.requires.includes("py") && !isDistribution(target))
          this.#addDeclared(target, file);
      }
    }
  }

  #noteFiles(target: Target): void {
    const { label, srcs, data, outs } = target;
    for (const path of filesAmong([...srcs.all, ...data.all])) {
      this.#used.add(path);
      for (const folder of ancestry(path))
        if (folder.length > label.pkg.length) this.#usedFromAbove.set(folder, label.pkg);
    }
    for (const path of filesAmong(data.all)) this.usedAsData.add(path);
    for (const path of outs.all.filter(isPython).map((out) => stagedPath(target, out))) {
      this.generated.set(path, this.#graph.loaded(label.owner) ? label.owner : label);
      if (target.kind === "text") this.virtualFiles.set(path, target.content);
    }
  }

  /** Every Python rule declares a library: itself, or for a program or a test the helper `_name#lib`. */
  #addDeclared(library: Target, file: BuildFile): void {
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
    const target: PythonTargetInfo = {
      label,
      rule: declaredAs ?? (owner.test ? "python_test" : owner.binary ? "python_binary" : "python_library"),
      text: isEditable ? file.edit(label.name, declaredAs) : undefined,
      sources: [
        ...filesAmong(srcs).flatMap((path) => (isPython(path) ? path : this.#tree.filesAt(path).filter(isPython))),
        ...made,
      ],
      resources: filesAmong(resources),
      doctests: filesAmong(owner.srcs.named?.get("doctests") ?? []),
      importRoot:
        library.labels.find((each) => each.startsWith(IMPORT_ROOT_LABEL))?.slice(IMPORT_ROOT_LABEL.length) ?? "",
      deps: library.deps.filter((dep) => dep !== fragment?.label),
      data: labelsAmong(owner.data.all),
      dataFiles: filesAmong(owner.data.all),
      isPartlyGenerated: makers.some((maker) => maker?.kind !== "text"),
    };
    this.#targets.set(label, target);
    addTo(this.#byPackage, label.pkg, target);
    for (const path of this.codeOf(target)) addTo(this.#owners, path, target);
  }

  all(): PythonTargetInfo[] {
    return [...this.#targets.values()];
  }

  get(label: Label): PythonTargetInfo | undefined {
    return this.#targets.get(label);
  }

  inPackage(pkg: string): PythonTargetInfo[] {
    return this.#byPackage.get(pkg)?.filter(({ label }) => !this.#removed.has(label)) ?? [];
  }

  /** The library for a folder's modules: the one that holds its `__init__.py`, has its name or holds its files. */
  libraryOf(folder: string, fits = (_: PythonTargetInfo): boolean => true): PythonTargetInfo | undefined {
    const isHere = (path: string): boolean => parentOf(path) === folder;
    const isOwn = ({ label, sources, resources }: PythonTargetInfo): boolean =>
      !["conftest", PYTEST_SETUP, PYTEST_SETTINGS].includes(label.name) && [...sources, ...resources].some(isHere);
    const libraries = this.inPackage(this.packageFor(folder)).filter(
      (target) => target.rule === "python_library" && isOwn(target) && fits(target),
    );
    const name = basename(folder) || "lib";
    const named = libraries.find(({ label }) => label.name === name || label.name === `${name}_lib`);
    const withInit = libraries.find(({ sources }) => sources.includes(joinParts(folder, "__init__.py")));
    return named ?? withInit ?? (libraries.length === 1 ? libraries[0] : undefined);
  }

  /** Whether any target has the path as a source or as data, or has a folder above it or a file below it. */
  isUsed(path: string): boolean {
    return this.#usedFromAbove.has(path) || ancestry(path).some((each) => this.#used.has(each));
  }

  plannedFiles(): [path: string, content: string][] {
    return [...this.virtualFiles].filter(([path]) => !this.generated.has(path));
  }

  named(pkg: string, name: string): PythonTargetInfo | undefined {
    return this.get(Label.of({ subrepo: "", pkg }, name));
  }

  /** Its sources, and the Python files among its resources. */
  codeOf({ sources, resources }: PythonTargetInfo): string[] {
    return [...sources, ...resources.flatMap((path) => this.#tree.filesAt(path)).filter(isPython)];
  }

  /** The targets that put a Python file in a pex. */
  ownersOf(path: string): readonly PythonTargetInfo[] {
    return this.#owners.get(path) ?? [];
  }

  /** The package in which targets for a folder's files belong. */
  packageFor(folder: string): string {
    return this.buildFiles.has(folder) ? folder : (this.#usedFromAbove.get(folder) ?? folder);
  }

  buildFile(pkg: string): BuildFile {
    // On macOS, `BUILD` would clash with a folder named `build`.
    const present = this.#graph.fs.list(joinParts(this.#tree.root, pkg))?.map(({ name }) => name.toLowerCase()) ?? [];
    const name = this.#buildFileNames.find((each) => !present.includes(each.toLowerCase())) ?? this.#buildFileNames[0];
    return getOrAdd(this.buildFiles, pkg, () => new BuildFile({ path: joinParts(pkg, name ?? "BUILD"), text: "" }));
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

  add(rule: Rule, pkg: string, wantedName: string, importRoot = ""): PythonTargetInfo & { readonly text: RuleText } {
    const label = this.freeLabel(
      pkg,
      wantedName,
      { python_library: "lib", python_binary: "bin", python_test: "test", python_project: "metadata" }[rule],
    );
    const text = this.buildFile(pkg).edit(label.name, rule);
    const target = {
      label,
      rule,
      text,
      sources: [],
      resources: [],
      doctests: [],
      importRoot,
      deps: [],
      data: [],
      dataFiles: [],
      isPartlyGenerated: false,
    };
    this.#targets.set(label, target);
    addTo(this.#byPackage, label.pkg, target);
    return target;
  }

  otherRules(rule: string): OtherRule[] {
    return [...this.#others.values()].filter((each) => each.rule === rule);
  }

  otherRule(pkg: string, rule: string): OtherRule | undefined {
    return this.otherRules(rule).find(({ label }) => label.pkg === pkg);
  }

  addOther(rule: string, pkg: string, wantedName: string): OtherRule {
    const label = this.freeLabel(pkg, wantedName, "py");
    const added = { label, rule, text: this.buildFile(pkg).edit(label.name, rule) };
    this.#others.set(label, added);
    return added;
  }

  /** Records that a target which is no library of tidy's takes this file. */
  markUsed(path: string): void {
    this.#used.add(path);
  }

  /** Records the files and lists them in the rule. */
  addFiles(
    target: PythonTargetInfo,
    argument: "srcs" | "resources" | "data" | "doctests",
    paths: readonly string[],
  ): void {
    target.text?.editList(
      argument,
      paths.map((path) => relativeIfBelow(path, target.label.pkg)),
    );
    if (argument === "data") target.dataFiles.push(...paths);
    else if (argument === "doctests") target.doctests.push(...paths);
    else this.recordFiles(target, argument === "srcs" ? "sources" : "resources", paths);
  }

  recordFiles(target: PythonTargetInfo, as: "sources" | "resources", paths: readonly string[]): void {
    target[as].push(...paths);
    for (const path of paths) this.#used.add(path);
    const code = as === "sources" ? paths : this.codeOf({ ...target, sources: [], resources: [...paths] });
    for (const path of code) addTo(this.#owners, path, target);
  }

  remove({ label }: { readonly label: Label }): void {
    this.#targets.delete(label);
    this.#others.delete(label);
    this.#removed.add(label);
    const isOther = (each: PythonTargetInfo): boolean => each.label !== label;
    for (const [path, owners] of this.#owners) this.#owners.set(path, owners.filter(isOther));
    this.buildFile(label.pkg).remove(label.name);
  }

  isNew(label: Label): boolean {
    return this.#added.has(label);
  }

  /** Whether a label names something that exists, or may. */
  exists(label: Label): boolean {
    if (label.subrepo !== "") return true;
    const file = this.buildFiles.get(label.pkg);
    if (!file) return isPackageDir(this.#graph, label.pkg, this.#buildFileNames);
    return this.#taken.has(label) && !this.#removed.has(label);
  }
}
