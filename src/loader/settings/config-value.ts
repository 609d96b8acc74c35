import { Dict, fault, freeze, HostValue, type Value } from "../../lang/index.ts";
import { didYouMean } from "../../support/suggest.ts";
import { BUILTIN_PLUGINS } from "../builtin-rules.ts";
import type { Repo } from "../repos.ts";
import type { UnresolvedNames } from "../unresolved-names.ts";
import type { ConfigDefaults } from "./config-defaults.ts";
import { LEGACY_KEYS } from "./legacy-keys.ts";
import { pluginName } from "./plugin-settings.ts";

/** The part of an `Evaluation` that its `CONFIG` uses. */
interface Owner {
  readonly loader: { readonly settings: ConfigDefaults };
  readonly unresolved: UnresolvedNames;
  usePluginsFor(key: string): void;
}

/** `CONFIG`, as one file sees it. */
export class ConfigValue extends HostValue {
  readonly typeName = "config";
  readonly #evaluation: Owner;
  /** The repository whose settings of plugins apply. */
  readonly #user: Repo;
  readonly #base: ReadonlyMap<string, Value>;
  readonly #changes = new Map<string, Value>();
  /** Changes to single settings of a plugin; kept apart, so that two files' changes to one plugin add up. */
  readonly #pluginChanges = new Map<string, ReadonlyMap<string, Value>>();
  readonly #plugins = new Map<string, Repo>();
  readonly #pluginValues = new Map<string, Dict>();

  constructor(evaluation: Owner, user: Repo) {
    super();
    this.#evaluation = evaluation;
    this.#user = user;
    this.#base = evaluation.loader.settings.base(user);
  }

  get(key: string): Value | undefined {
    if (this.#changes.has(key)) return this.#changes.get(key);
    if (this.#base.has(key)) return this.#base.get(key);
    if (!LEGACY_KEYS.has(key)) return this.#pluginValues.get(key) ?? this.#loadPlugin(key);
    const { settings } = this.#evaluation.loader;
    const successor = settings.successorOf(key);
    if (!successor) return settings.legacyValue(key);
    const plugin = this.get(successor[0]);
    const value = plugin instanceof Dict ? plugin.get(successor[1]) : undefined;
    // These were strings, which old rules paste into commands.
    return Array.isArray(value) && successor[0] === "CC" ? value.join(" ") : (value ?? LEGACY_KEYS.get(key)?.fallback);
  }

  keys(): Iterable<string> {
    const builtin = [...BUILTIN_PLUGINS.keys()].map((name) => name.toUpperCase());
    const tables = [this.#base, this.#changes, this.#plugins];
    return new Set([...tables.flatMap((table) => [...table.keys()]), ...builtin, ...LEGACY_KEYS.keys()]);
  }

  override set(key: string, value: Value): void {
    const successor = this.#base.has(key) ? undefined : this.#evaluation.loader.settings.successorOf(key);
    if (successor) this.configure(successor[0], new Dict([[successor[1], value]]));
    else this.#changes.set(key, value);
  }

  /** As `package(key = value)`: the key must exist, and a dict changes only the settings that it names. */
  configure(key: string, value: Value): void {
    const current = this.get(key);
    if (current === undefined) {
      // The setting may well be the missing plugin's, and the call's other settings must still apply.
      if (this.#evaluation.unresolved.missingPlugin) return;
      throw fault(`there is no setting \`${key.toLowerCase()}\``, didYouMean(key.toLowerCase(), lowered(this.keys())));
    }
    if (!(current instanceof Dict && value instanceof Dict)) {
      this.set(key, value);
      return;
    }
    const changes = new Map<string, Value>();
    for (const [name, item] of value) {
      const old = current.get(name.toUpperCase());
      if (old === undefined) {
        throw fault(`\`${key.toLowerCase()}\` has no setting \`${name}\``, didYouMean(name, lowered(current.keys())));
      }
      changes.set(name.toUpperCase(), Array.isArray(old) && typeof item === "string" ? [item] : item);
    }
    if (this.#changes.has(key)) this.#changes.set(key, new Dict([...current, ...changes]));
    else this.#changePlugin(key, changes);
  }

  usePlugin(repo: Repo): void {
    if (repo.origin === "external" && pluginName(repo) !== "") this.#plugins.set(pluginName(repo).toUpperCase(), repo);
  }

  inherit(other: ConfigValue): void {
    for (const [key, value] of other.#changes) this.#changes.set(key, freeze(value));
    for (const [key, repo] of other.#plugins) this.#plugins.set(key, repo);
    for (const [key, changes] of other.#pluginChanges) this.#changePlugin(key, changes);
  }

  #changePlugin(key: string, changes: ReadonlyMap<string, Value>): void {
    this.#pluginChanges.set(key, new Map([...(this.#pluginChanges.get(key) ?? []), ...changes]));
    this.#pluginValues.delete(key);
  }

  #loadPlugin(key: string): Dict | undefined {
    const { settings } = this.#evaluation.loader;
    if (!this.#plugins.has(key)) this.#evaluation.usePluginsFor(key);
    const plugin = this.#plugins.get(key) ?? settings.implicitPlugin(key, this.#user);
    if (!plugin) {
      const { unresolved } = this.#evaluation;
      unresolved.encountered ||= unresolved.missingPlugin !== undefined;
      return undefined;
    }
    const configured = settings.plugin(plugin, this.#user);
    const changes = this.#pluginChanges.get(key);
    const values = changes ? freeze(new Dict([...configured, ...changes])) : configured;
    this.#pluginValues.set(key, values);
    return values;
  }
}

const lowered = (keys: Iterable<string>): string[] => [...keys].map((key) => key.toLowerCase());
