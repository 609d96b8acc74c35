import { join, resolve } from "node:path";
import type { AnnotatedLabel, PackageId } from "../graph/label.ts";
import { Scope, type Value } from "../lang/index.ts";
import { getOrAdd } from "../support/collections.ts";
import { atSpan } from "../support/failure.ts";
import { BUILTIN_PLUGINS, CORE_RULES_DIR } from "./builtin-rules.ts";
import { globalScope } from "./builtins/index.ts";
import { Evaluation, type LoaderServices, type Module } from "./evaluation.ts";
import { ReadSet } from "./read-set.ts";
import type { Repo } from "./repos.ts";
import { isExternal, subincludeLabel } from "./subincludes.ts";

/** Stands for the core rules among the names of the built-in plugins. */
const CORE = "";
/** Holds functions for the other files of a plugin, and no rules. */
const SUPPORT_FILE = /_support\.build_defs$/;
const CORE_SUPPORT = join(CORE_RULES_DIR, "core_support.build_defs");

/** What a repository's config preloads. */
interface Preloaded extends Module {
  readonly readSet: ReadSet;
  /** From the repository itself: loaded before any of its packages. */
  readonly steps: (() => void)[];
  /** Preloads from plugins, last first. Each is loaded only when a name is missing, as most packages need none. */
  readonly plugins: AnnotatedLabel[];
  busy: boolean;
}

/** The names that a file can use without subincluding anything: core rules, built-in plugins and preloads. */
export class Preloads {
  readonly #loader: LoaderServices;
  readonly #byRepo = new Map<string, Preloaded>();
  readonly #indexes = new Map<string, ReadonlyMap<string, string>>();
  readonly #builtinScopes = new Map<string, Scope>();
  readonly #loadedPlugins = new Map<AnnotatedLabel, Module | "loading">();

  constructor(loader: LoaderServices) {
    this.#loader = loader;
  }

  scopeOf(repo: Repo): Scope {
    const { scope, readSet } = this.#of(repo);
    this.#loader.project.tracker.include(readSet);
    return scope;
  }

  /** Loads the repository's own preloads. A package that holds one sees only the preloads listed before it. */
  prepare(repo: Repo): void {
    if (repo.origin === "external") this.prepare(this.#loader.repos.host);
    const preloaded = this.#of(repo);
    if (preloaded.busy || preloaded.steps.length === 0) return;
    preloaded.busy = true;
    try {
      this.#loader.project.tracker.track(preloaded.readSet, () => {
        for (const { steps } = preloaded; steps.length > 0; steps.shift()) steps[0]?.();
      });
    } finally {
      preloaded.busy = false;
    }
  }

  /** Applies the preloads' effects, and returns the parent of the file's scope. */
  applyTo(evaluation: Evaluation): Scope {
    const { repo } = evaluation;
    if (repo.origin === "external") evaluation.inherit(this.#of(this.#loader.repos.host).evaluation);
    evaluation.inherit(this.#of(repo).evaluation);
    return this.scopeOf(repo);
  }

  /** May throw a `Restart`. */
  lookUp(name: string, user: Evaluation): Value | undefined {
    const { plugins } = this.#of(user.repo);
    let value = this.#builtin(CORE, name);
    // A built-in plugin that is preloaded comes first, so that its rules never wait for another's download.
    for (const { label } of plugins) if (!isExternal(label)) value ??= this.#builtin(label.subrepo, name);
    for (const wanted of plugins) {
      if (value === undefined && isExternal(wanted.label)) value = this.#usePlugin(wanted, user)?.lookup(name);
    }
    for (const plugin of BUILTIN_PLUGINS.keys()) if (value === undefined) value = this.#builtin(plugin, name);
    return value;
  }

  /** Loads the preloaded plugins whose settings would be `CONFIG.<key>`. May throw a `Restart`. */
  usePluginsFor(key: string, user: Evaluation): void {
    for (const wanted of this.#of(user.repo).plugins) {
      if (isExternal(wanted.label) && wanted.label.subrepo.toUpperCase() === key) this.#usePlugin(wanted, user);
    }
  }

  builtinNames(): string[] {
    return [CORE, ...BUILTIN_PLUGINS.keys()].flatMap((plugin) => [...this.#indexOf(plugin).keys()]);
  }

  #usePlugin(wanted: AnnotatedLabel, user: Evaluation): Scope | undefined {
    this.#loader.project.tracker.markUncacheable();
    let plugin = this.#loadedPlugins.get(wanted);
    if (plugin === "loading") return undefined;
    if (!plugin) {
      const { repos, modules, project } = this.#loader;
      plugin = { scope: new Scope(), evaluation: new Evaluation(this.#loader, { subrepo: "", pkg: "" }, repos.host) };
      this.#loadedPlugins.set(wanted, "loading");
      try {
        const { evaluation, scope } = plugin;
        project.tracker.forAllPackages(() => modules.include(wanted, evaluation, scope, true));
      } finally {
        this.#loadedPlugins.delete(wanted);
      }
      this.#loadedPlugins.set(wanted, plugin);
    }
    if (!user.subincludes.has(wanted.label)) user.inherit(plugin.evaluation);
    return plugin.scope;
  }

  #builtin(plugin: string, name: string): Value | undefined {
    const path = this.#indexOf(plugin).get(name);
    if (path === undefined) return undefined;
    return this.#shared(this.#builtinScopes, path, () => {
      const { modules } = this.#loader;
      const home = { subrepo: plugin, pkg: "build_defs" };
      // These files see no preloads, so that a repository's own names cannot change them.
      const outer = plugin === CORE ? modules.file(CORE_SUPPORT, home, globalScope()).scope : globalScope();
      return modules.file(path, home, outer).scope;
    }).lookup(name);
  }

  /** Which file defines each public function. A scan of the text spares parsing the files that are not used. */
  #indexOf(plugin: string): ReadonlyMap<string, string> {
    return this.#shared(this.#indexes, plugin, () => {
      const { fs } = this.#loader.project;
      const directory = plugin === CORE ? CORE_RULES_DIR : `${BUILTIN_PLUGINS.get(plugin)}/build_defs`;
      const index = new Map<string, string>();
      for (const { name } of fs.list(directory) ?? []) {
        if (!name.endsWith(".build_defs") || SUPPORT_FILE.test(name)) continue;
        const path = `${directory}/${name}`;
        for (const [, rule = ""] of (fs.read(path) ?? "").toString().matchAll(/^def ([a-z]\w*)\(/gm))
          index.set(rule, path);
      }
      return index;
    });
  }

  #shared<V>(known: Map<string, V>, key: string, make: () => V): V {
    return getOrAdd(known, key, () => this.#loader.project.tracker.forAllPackages(make));
  }

  #of(repo: Repo): Preloaded {
    return getOrAdd(this.#byRepo, repo.nativeName, () => this.#plan(this.#loader.repos.get(repo.nativeName)));
  }

  #plan(repo: Repo): Preloaded {
    const { modules, repos } = this.#loader;
    const where: PackageId = { subrepo: repo.name, pkg: "" };
    const outer = repo.origin === "external" ? this.#of(repos.host) : undefined;
    const scope = new Scope(outer?.scope ?? globalScope());
    const evaluation = new Evaluation(this.#loader, where, repo);
    const steps: Preloaded["steps"] = [];
    const plugins = [...(outer?.plugins ?? [])];
    const forEach = (setting: "Parse.PreloadBuildDefs" | "Parse.PreloadSubincludes", load: (value: string) => void) => {
      for (const value of repo.config.list(setting).filter(Boolean)) {
        steps.push(() => atSpan(repo.config.setting(setting)?.origin, () => load(value)));
      }
    };
    forEach("Parse.PreloadBuildDefs", (path) => {
      const module = modules.file(resolve(repo.root, path), where);
      for (const [name, value] of module.scope.entries()) if (!name.startsWith("_")) scope.set(name, value);
      evaluation.inherit(module.evaluation);
    });
    forEach("Parse.PreloadSubincludes", (text) => {
      const wanted = subincludeLabel(text, evaluation);
      if (wanted.label.subrepo === repo.name) modules.include(wanted, evaluation, scope, true);
      else plugins.unshift(wanted);
    });
    return {
      scope,
      evaluation,
      readSet: new ReadSet([], this.#loader.project.tracker.owner),
      steps,
      plugins,
      busy: false,
    };
  }
}
