// Evaluated packages, kept between runs. One is used only if all of this is as it was: the program, the config, the
// rules that come with plzpex, and each path in its footprint. Those are compared by metadata, through `Disk`.

import { dirname } from "node:path";
import type { Config } from "../../config/config.ts";
import { sha256 } from "../../fs/digest.ts";
import { type FileStamp, isSettled, stampOf } from "../../fs/stamp.ts";
import { type PackageId, packageText } from "../../graph/label.ts";
import { joinParts, type Target } from "../../graph/target.ts";
import type { SourceFile } from "../../support/failure.ts";
import { installedIdentity } from "../../support/installation.ts";
import { HOST_PLATFORM } from "../../support/platform.ts";
import { shippedRulePaths } from "../builtin-rules.ts";
import { LoadedPackage } from "../loaded-package.ts";
import type { Project } from "../project.ts";
import { ReadSet } from "../read-set.ts";
import type { Repo } from "../repos.ts";
import { AstCache } from "./ast-cache.ts";
import { Store } from "./store.ts";
import { LABELS, TARGETS } from "./target-codec.ts";

/** A path, relative to the root where it can be, and its stamp. */
type Mark = readonly [path: string, ...FileStamp];

interface StoredPackage {
  readonly marks: readonly Mark[];
  readonly buildFileName: string;
  readonly subdirectories: readonly string[];
  readonly subincludes: string[];
  readonly targets: Record<string, unknown>[];
}

const describe = (config: Config): unknown => [
  config.subsections("PluginConfig"),
  config.subsections("Size"),
  config.allSettings().map((s) => [s.section, s.subsection, s.key, s.values, s.origin.file.path === "-o"]),
];

/** Its text is needed only to show an error. */
class UnreadFile implements SourceFile {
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
  readonly trees: AstCache;
  private readonly project: Project;
  private readonly store: Store;
  private readonly shipped: ReadonlySet<string>;
  private readonly startedMs = Date.now();
  /** Null for a path whose stamp cannot be trusted. */
  private readonly metadata = new Map<string, FileStamp | null>();
  private readonly marks = new Map<LoadedPackage, readonly Mark[]>();
  private readonly isUsable: boolean;

  constructor(project: Project, hostConfig: Config) {
    this.project = project;
    this.shipped = new Set(shippedRulePaths(project.fs));
    const rules = [...this.shipped].map((path) => this.metadataOf(path));
    const configs = JSON.stringify([...new Set([project.config, hostConfig])].map(describe));
    const program = [installedIdentity().digest, HOST_PLATFORM, project.root, rules];
    this.isUsable = !rules.includes(null);
    this.store = new Store(project.root, configs, JSON.stringify(program) + configs);
    this.trees = new AstCache(this.store);
  }

  recall(id: PackageId, repo: Repo): LoadedPackage | undefined {
    const stored = this.covers(repo) ? this.store.get<StoredPackage>(packageText(id)) : undefined;
    if (!stored) return undefined;
    const project = this.project;
    const paths: string[] = [];
    for (const mark of stored.marks) {
      const path = mark[0].startsWith("/") ? mark[0] : `${project.root}/${mark[0]}`;
      const now = this.metadataOf(path);
      if (!now?.every((field, i) => field === mark[i + 1])) return undefined;
      paths.push(path);
    }
    const directory = joinParts(repo.root, id.pkg);
    const path = `${directory}/${stored.buildFileName}`;
    const file = new UnreadFile(project.shown(path), () => project.readSource(path));
    const pkg = new LoadedPackage(id, repo, directory, file, new ReadSet(paths));
    for (const target of TARGETS.read(stored.targets, pkg)) pkg.targets.set(target.label.name, target);
    pkg.subincludes = LABELS.read(stored.subincludes, pkg);
    pkg.outcome = "loaded";
    this.marks.set(pkg, stored.marks);
    project.knowSubdirectories(directory, stored.subdirectories);
    return pkg;
  }

  /** Call as soon as a package has been evaluated, before a build can change its targets. Tells whether it was kept. */
  keep(pkg: LoadedPackage): boolean {
    const project = this.project;
    const { footprint, unavailable, buildFile } = pkg;
    if (!this.covers(pkg.repo) || !footprint.isComplete || unavailable.size > 0) return false;
    const marks: Mark[] = [];
    for (const path of footprint.paths) {
      if (this.shipped.has(path)) continue;
      const metadata = this.metadataOf(path);
      if (!metadata || !this.foldersHeldStill(path)) return false;
      marks.push([project.shown(path), ...metadata]);
    }
    const stored: StoredPackage = {
      marks,
      buildFileName: buildFile.path.slice(buildFile.path.lastIndexOf("/") + 1),
      subdirectories: project.subdirectories(pkg.directory),
      subincludes: LABELS.write(pkg.subincludes),
      targets: TARGETS.write([...pkg.targets.values()]),
    };
    this.store.set(packageText(pkg), stored);
    this.marks.set(pkg, marks);
    return true;
  }

  /** What the target's licences were after its post-build function saw the same output, in the same package. */
  recallLicences(pkg: LoadedPackage, target: Target, stdout: string): readonly string[] | undefined {
    const stored = this.store.get<[string, string[]]>(`licences ${target.label}`);
    return stored && stored[0] === this.occasionOf(pkg, stdout) ? stored[1] : undefined;
  }

  keepLicences(pkg: LoadedPackage, target: Target, stdout: string): void {
    const occasion = this.occasionOf(pkg, stdout);
    if (occasion) this.store.set(`licences ${target.label}`, [occasion, target.licences]);
  }

  save(): void {
    this.store.save();
  }

  private occasionOf(pkg: LoadedPackage, stdout: string): string | undefined {
    const marks = this.marks.get(pkg);
    return marks && sha256(JSON.stringify([marks, stdout]));
  }

  /** Any other repository has a config of its own. */
  private covers({ origin, name, nativeName }: Repo): boolean {
    return this.isUsable && origin !== "foreign" && name === nativeName;
  }

  /** A folder that was swapped for another during this run holds files that look old. */
  private foldersHeldStill(path: string): boolean {
    const prefix = `${this.project.root}/`;
    for (let folder = dirname(path); folder.startsWith(prefix); folder = dirname(folder)) {
      if (!this.metadataOf(folder)) return false;
    }
    return true;
  }

  private metadataOf(path: string): FileStamp | null {
    let metadata = this.metadata.get(path);
    if (metadata !== undefined) return metadata;
    const stat = this.project.fs.stat(path);
    // A link's stamp says nothing about the file that it leads to.
    metadata = isSettled(stat, this.startedMs) && !stat?.isSymbolicLink() ? stampOf(stat) : null;
    this.metadata.set(path, metadata);
    return metadata;
  }
}
