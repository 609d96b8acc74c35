// Caches evaluated packages between runs. An entry is used only if the program, the config, the built-in rules and the
// stamp of each path in its read set are unchanged.

import { dirname } from "node:path";
import type { Config } from "../../config/config.ts";
import { sha256 } from "../../fs/digest.ts";
import { type FileStamp, isSettled, stampOf } from "../../fs/stamp.ts";
import { type PackageId, packageText } from "../../graph/label.ts";
import { joinParts, type Target } from "../../graph/target.ts";
import { getOrAdd } from "../../support/collections.ts";
import type { SourceFile } from "../../support/failure.ts";
import { installedIdentity } from "../../support/installation.ts";
import { HOST_PLATFORM } from "../../support/platform.ts";
import { builtinRulePaths } from "../builtin-rules.ts";
import { LoadedPackage } from "../loaded-package.ts";
import type { Project } from "../project.ts";
import { ReadSet } from "../read-set.ts";
import type { Repo } from "../repos.ts";
import { AstCache } from "./ast-cache.ts";
import { Store } from "./store.ts";
import { LABELS, TARGETS } from "./target-codec.ts";

/** A path, relative to the root where it can be, and its stamp. */
type StampedPath = readonly [path: string, ...FileStamp];

interface StoredPackage {
  readonly marks: readonly StampedPath[];
  readonly buildFileName: string;
  readonly subdirectories: readonly string[];
  readonly subincludes: string[];
  readonly targets: Record<string, unknown>[];
}

const configKey = (config: Config): unknown => [
  config.subsections("PluginConfig"),
  config.subsections("Size"),
  config.allSettings().map((s) => [s.section, s.subsection, s.key, s.values, s.origin.file.path === "-o"]),
];

/** A BUILD file that is read only when an error has to show its text. */
class LazySourceFile implements SourceFile {
  readonly path: string;
  readonly #read: () => SourceFile | undefined;
  #text: string | undefined;

  constructor(path: string, read: () => SourceFile | undefined) {
    this.path = path;
    this.#read = read;
  }

  get text(): string {
    this.#text ??= this.#read()?.text ?? "";
    return this.#text;
  }
}

export class PackageCache {
  readonly asts: AstCache;
  readonly #project: Project;
  readonly #store: Store;
  readonly #builtin: ReadonlySet<string>;
  readonly #startedMs = Date.now();
  /** Null for a path whose stamp cannot be trusted. */
  readonly #stampByPath = new Map<string, FileStamp | null>();
  readonly #stamps = new Map<LoadedPackage, readonly StampedPath[]>();
  readonly #isUsable: boolean;

  constructor(project: Project, hostConfig: Config) {
    this.#project = project;
    this.#builtin = new Set(builtinRulePaths(project.fs));
    const rules = [...this.#builtin].map((path) => this.#trustedStamp(path));
    // A setting may hold a password, so only their digest is stored.
    const configs = sha256(JSON.stringify([...new Set([project.config, hostConfig])].map(configKey)));
    const program = [installedIdentity().digest, HOST_PLATFORM, project.root, rules];
    this.#isUsable = !rules.includes(null);
    this.#store = new Store(project.root, configs, JSON.stringify(program) + configs);
    this.asts = new AstCache(this.#store);
  }

  get(id: PackageId, repo: Repo): LoadedPackage | undefined {
    const stored = this.#isCacheable(repo) ? this.#store.get<StoredPackage>(packageText(id)) : undefined;
    if (!stored) return undefined;
    const project = this.#project;
    const paths: string[] = [];
    for (const entry of stored.marks) {
      const path = entry[0].startsWith("/") ? entry[0] : `${project.root}/${entry[0]}`;
      const now = this.#trustedStamp(path);
      if (!now?.every((field, i) => field === entry[i + 1])) return undefined;
      paths.push(path);
    }
    const directory = joinParts(repo.root, id.pkg);
    const path = `${directory}/${stored.buildFileName}`;
    const file = new LazySourceFile(project.displayPath(path), () => project.readSource(path));
    const pkg = new LoadedPackage(id, repo, directory, file, new ReadSet(paths));
    for (const target of TARGETS.read(stored.targets, pkg)) pkg.targets.set(target.label.name, target);
    pkg.subincludes = LABELS.read(stored.subincludes, pkg);
    pkg.outcome = "loaded";
    this.#stamps.set(pkg, stored.marks);
    project.setSubdirectories(directory, stored.subdirectories);
    return pkg;
  }

  /** Call as soon as a package has been evaluated, before a build can change its targets. Tells whether it was kept. */
  put(pkg: LoadedPackage): boolean {
    const project = this.#project;
    const { readSet, unavailable, buildFile } = pkg;
    if (!this.#isCacheable(pkg.repo) || !readSet.isCacheable || unavailable.size > 0) return false;
    const stamps: StampedPath[] = [];
    for (const path of readSet.paths) {
      if (this.#builtin.has(path)) continue;
      const stamp = this.#trustedStamp(path);
      if (!stamp || !this.#parentsAreSettled(path)) return false;
      stamps.push([project.displayPath(path), ...stamp]);
    }
    const stored: StoredPackage = {
      marks: stamps,
      buildFileName: buildFile.path.slice(buildFile.path.lastIndexOf("/") + 1),
      subdirectories: project.subdirectories(pkg.directory),
      subincludes: LABELS.write(pkg.subincludes),
      targets: TARGETS.write([...pkg.targets.values()]),
    };
    if (!this.#store.set(packageText(pkg), stored)) return false;
    this.#stamps.set(pkg, stamps);
    return true;
  }

  /** The licences that the target's post-build function last produced from the same package and output. */
  getLicences(pkg: LoadedPackage, target: Target, stdout: string): readonly string[] | undefined {
    const stored = this.#store.get<[string, string[]]>(`licences ${target.label}`);
    return stored && stored[0] === this.#licencesKey(pkg, stdout) ? stored[1] : undefined;
  }

  putLicences(pkg: LoadedPackage, target: Target, stdout: string): void {
    const key = this.#licencesKey(pkg, stdout);
    if (key) this.#store.set(`licences ${target.label}`, [key, target.licences]);
  }

  save(): void {
    this.#store.save();
  }

  #licencesKey(pkg: LoadedPackage, stdout: string): string | undefined {
    const stamps = this.#stamps.get(pkg);
    return stamps && sha256(JSON.stringify([stamps, stdout]));
  }

  /** Any other repository has a config of its own. */
  #isCacheable({ origin, name, nativeName }: Repo): boolean {
    return this.#isUsable && origin !== "external" && name === nativeName;
  }

  /** A folder that was swapped for another during this run may hold files whose stamps look settled. */
  #parentsAreSettled(path: string): boolean {
    const prefix = `${this.#project.root}/`;
    for (let folder = dirname(path); folder.startsWith(prefix); folder = dirname(folder)) {
      if (!this.#trustedStamp(folder)) return false;
    }
    return true;
  }

  #trustedStamp(path: string): FileStamp | null {
    return getOrAdd(this.#stampByPath, path, () => {
      const stat = this.#project.fs.stat(path);
      // A link's stamp says nothing about the file that it leads to.
      return isSettled(stat, this.#startedMs) && !stat?.isSymbolicLink() ? stampOf(stat) : null;
    });
  }
}
