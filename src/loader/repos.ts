import { resolve } from "node:path";
import type { Config } from "../config/config.ts";
import { loadConfig } from "../config/load.ts";
import type { Subrepo } from "../graph/graph.ts";
import { type PackageId, parseLabel, ROOT_PACKAGE, splitPlatform } from "../graph/label.ts";
import { outputPath, type Target } from "../graph/target.ts";
import { currentNode } from "../incremental/node.ts";
import { getOrAdd } from "../support/collections.ts";
import { atSpan, Failure, outcomeOf } from "../support/failure.ts";
import { HOST_PLATFORM, type Platform, parsePlatform, platformName } from "../support/platform.ts";
import { didYouMean } from "../support/suggest.ts";
import { BUILTIN_PLUGINS } from "./builtin-rules.ts";
import { PLEASINGS_PACKAGE } from "./internal-packages.ts";
import type { Builds } from "./pending-builds.ts";
import type { Project } from "./project.ts";

/** The host repository or a subrepo, as built for one platform. */
export interface Repo {
  /** As in `PackageId.subrepo`. */
  readonly name: string;
  /** The same repository as built for the host, where its tools and subincludes come from. */
  readonly nativeName: string;
  readonly origin: "host" | "builtin" | "external";
  /** Absolute: the directory of its root package. */
  readonly root: string;
  /** As in `Target.packageRoot`. */
  readonly packageRoot: string;
  readonly platform: Platform;
  /** A subrepo's config supplies only plugin settings and preloads. */
  readonly config: Config;
}

/** One call of `subrepo`. */
interface SubrepoDeclaration extends Subrepo {
  /** A target with the same outputs as `source` in another place, to be read instead. */
  readonly copy?: Target;
  readonly packageRoot: string;
  readonly configFile?: string;
  readonly platform?: Platform;
}

/** `Packages.loadUntil`, which finds the call that declares a subrepo. */
type LoadUntil = (id: PackageId, satisfied: () => boolean) => Failure | undefined;

export class Repos {
  readonly host: Repo;
  readonly #project: Project;
  readonly #builds: Builds;
  readonly #loadUntil: LoadUntil;
  readonly #opened = new Map<string, Repo>();
  readonly #declared = new Map<string, SubrepoDeclaration>();

  constructor(project: Project, builds: Builds, loadUntil: LoadUntil) {
    this.#project = project;
    this.#builds = builds;
    this.#loadUntil = loadUntil;
    this.host = this.get("");
  }

  declare(name: string, declaration: SubrepoDeclaration): void {
    this.#project.tracker.markUncacheable();
    const declarer = currentNode();
    this.#project.tracker.forAllPackages(() => declarer?.read());
    if (!this.#declared.has(name)) this.#declared.set(name, declaration);
  }

  declaration(name: string): Subrepo | undefined {
    const { repo } = splitPlatform(name);
    return BUILTIN_PLUGINS.has(repo) ? undefined : this.#declared.get(repo);
  }

  /** May throw a `Restart`. */
  get(name: string): Repo {
    if (name !== "" && !BUILTIN_PLUGINS.has(name)) this.#project.tracker.markUncacheable();
    return getOrAdd(this.#opened, name, () => this.#project.tracker.forAllPackages(() => this.#open(name)));
  }

  #open(name: string): Repo {
    const project = this.#project;
    const { repo: nativeName, platform: suffix } = splitPlatform(name);
    const declaration = nativeName === "" || BUILTIN_PLUGINS.has(nativeName) ? undefined : this.#find(nativeName);
    const platform = suffix ? parsePlatform(suffix) : (declaration?.platform ?? HOST_PLATFORM);
    const root = declaration ? this.#rootOf(nativeName, declaration) : BUILTIN_PLUGINS.get(nativeName);
    if (root === undefined || (declaration && root === project.root)) {
      const config = project.configFor(platform);
      return { name, nativeName: "", origin: "host", root: project.root, packageRoot: "", platform, config };
    }
    const config = this.#readConfig(root, platform, declaration);
    const origin = declaration ? "external" : "builtin";
    const { packageRoot = "" } = declaration ?? {};
    // Where the subrepo has that folder already, its packages lie there and need no prefix.
    const inner = packageRoot && project.fs.kind(resolve(root, packageRoot)) === "directory";
    const place = inner ? { root: resolve(root, packageRoot), packageRoot: "" } : { root, packageRoot };
    return { name, nativeName, origin, ...place, platform, config };
  }

  #readConfig(root: string, platform: Platform, declaration: SubrepoDeclaration | undefined): Config {
    const { fs } = this.#project;
    const read = (path: string): Buffer | undefined => {
      if (!declaration) return path === `${root}/.plzconfig` ? fs.read(path) : undefined;
      // The extra file takes the place of the last layer, which belongs to a checkout and not to a subrepo.
      const { configFile } = declaration;
      return fs.read(path.endsWith(".plzconfig.local") && configFile ? resolve(root, configFile) : path);
    };
    const loaded = outcomeOf(() => loadConfig({ root, read, platform }));
    if (loaded instanceof Failure) throw loaded.withNote({ message: `in the subrepo at ${root}` });
    return loaded.config;
  }

  #rootOf(name: string, { source, copy }: SubrepoDeclaration): string {
    let path = source;
    if (typeof path !== "string") {
      const [only, ...others] = this.#builds.outputsOf(copy ?? path);
      path = outputPath(copy ?? path, only !== undefined && others.length === 0 ? only : path.label.name);
    }
    const root = resolve(this.#project.root, path);
    if (this.#project.fs.kind(root) === "directory") return root;
    throw new Failure("parse", `the subrepo \`${name}\` should be at \`${path}\`, which is not a directory`, {
      hint: "write its `path` as an absolute one, or from the repository's root",
    });
  }

  /** Where a subrepo could be declared, most likely first. */
  *#candidatePackages(name: string): Generator<PackageId> {
    const repos = [...this.#opened.values()].filter((r) => r.origin !== "builtin" && r.name === r.nativeName);
    for (const { name: subrepo, config } of repos) {
      const target = config.entries("Plugin", name).find(({ key }) => key.toLowerCase() === "target");
      if (target) yield atSpan(target.origin, () => parseLabel(target.values.at(-1) ?? "", { subrepo, pkg: "" }));
    }
    const parts = name.split("/");
    for (const { name: subrepo } of repos) {
      for (let length = parts.length - 1; length >= 0; length--)
        yield { subrepo, pkg: parts.slice(0, length).join("/") };
      yield { subrepo, pkg: "plugins" };
    }
    if (name === "pleasings") yield { subrepo: "", pkg: PLEASINGS_PACKAGE };
  }

  /** A platform of the repository's own making, such as `board_cortexm4`. */
  #isOwnPlatform(name: string): boolean {
    const { fs, root, targetPlatform } = this.#project;
    if (!/^[a-z0-9]+_[a-z0-9]+$/.test(name)) return false;
    return name === platformName(targetPlatform) || fs.kind(`${root}/.plzconfig_${name}`) === "file";
  }

  #find(name: string): SubrepoDeclaration {
    let firstFailure: Failure | undefined;
    for (const home of this.#declared.has(name) ? [] : this.#candidatePackages(name)) {
      const failure = this.#loadUntil(home, () => this.#declared.has(name));
      firstFailure ??= failure;
      if (this.#declared.has(name)) break;
    }
    const declaration = this.#declared.get(name);
    if (declaration) return declaration;
    // A plugin's rules name their own targets as its users would, and must work in the plugin's repository too.
    const host = { declaredIn: ROOT_PACKAGE, source: "", packageRoot: "" };
    if (name === this.host.config.text("PluginDefinition.Name")) return host;
    if (this.#isOwnPlatform(name)) return { ...host, platform: parsePlatform(name) };
    throw (
      firstFailure ??
      new Failure("parse", `there is no subrepo or plugin \`${name}\``, {
        hint:
          didYouMean(name, [...BUILTIN_PLUGINS.keys(), ...this.#declared.keys()]) ??
          `declare it with \`plugin_repo\` and name that target in \`[Plugin "${name}"] Target\`; ` +
            "a subrepo `x` that the package `a/b` declares is `///a/b/x`",
      })
    );
  }
}
