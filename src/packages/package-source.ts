// Gets distributions through uv or pip, and caches each resolution so that a later build needs neither.

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { checkoutFiles } from "../fs/checkout-files.ts";
import { digestFile } from "../fs/digest.ts";
import { realFileSystem } from "../fs/file-system.ts";
import { copyOut, DownloadCache, type StoredFile } from "../net/download-cache.ts";
import { findProgram } from "../python/interpreter.ts";
import { readWheel } from "../python/wheel.ts";
import { copyWheel } from "../python/wheel-writer.ts";
import { Failure } from "../support/failure.ts";
import { withoutLogins } from "../support/secret.ts";
import { compareText } from "../support/text.ts";
import {
  builderFor,
  type Client,
  checkBuilt,
  type FetchContext,
  type FetchRequest,
  newScratchDir,
  targetOf,
} from "./client.ts";
import {
  credentialTexts,
  type IndexSettings,
  localListing,
  localPath,
  pipIndexFlags,
  readIndexSettings,
  withPipConnection,
} from "./index-settings.ts";
import { findInDirectories } from "./local-links.ts";
import { isWhole } from "./lock/fetch-file.ts";
import { isSharedFlag, normaliseFlags, valuesOf } from "./pip-flags.ts";
import { type BuildSettings, buildVariables, withBuildRequirements } from "./source-build.ts";

function chosenClient({ env }: FetchContext): string | undefined {
  const choice = env.PLZ_PACKAGE_CLIENT || undefined;
  if (choice === undefined || choice === "uv" || choice === "pip") return choice;
  throw new Failure("config", `PLZ_PACKAGE_CLIENT is \`${choice}\``, { hint: "set it to `uv` or `pip`, or unset it" });
}

/** A package index, as the user's settings and one call's flags describe it. */
export class PackageSource {
  readonly #context: FetchContext;
  readonly #settings: IndexSettings;
  readonly #cache: DownloadCache;

  constructor(context: FetchContext) {
    this.#context = { ...context, flags: normaliseFlags(context.flags) };
    this.#settings = readIndexSettings(context.env, context.python.executable, context.cwd);
    this.#cache = new DownloadCache(context.env);
  }

  /**
   * Wheels, or source archives where no wheel fits, sorted by name. A cached resolution older than `freshForMs` is
   * used only if resolving again fails, as it does offline.
   */
  async fetch(wanted: FetchRequest, freshForMs = Infinity): Promise<readonly StoredFile[]> {
    const { flags, cwd, pipTool } = this.#context;
    const isPlain = !pipTool && this.#settings.uv.length === 0;
    const indexFlags = [...pipIndexFlags(this.#settings), ...flags];
    const near = isPlain && findInDirectories(wanted, indexFlags, targetOf(this.#context), cwd);
    if (near) return near.sort((a, b) => compareText(a.fileName, b.fileName));
    const request = this.#request("fetch", wanted);
    const stored = freshForMs > 0 ? this.#cache.get(request) : undefined;
    const known = stored && !(await Promise.all(stored.files.map(isWhole))).includes(false) ? stored : undefined;
    if (known && known.ageMs < freshForMs) return known.files;
    try {
      const files = await this.#withClient((client) => client.fetch(wanted, this.#cache));
      files.sort((a, b) => compareText(a.fileName, b.fileName));
      this.#cache.put(request, files);
      return files;
    } catch (error) {
      if (known && error instanceof Failure) return known.files;
      throw error;
    }
  }

  /** The file itself if it is a wheel. A source archive is built once for each kind of Python. */
  async asWheel(file: StoredFile, subdirectory?: string, settings?: BuildSettings): Promise<StoredFile> {
    if (file.fileName.endsWith(".whl")) return file;
    return this.#built([file.digest, subdirectory], settings, async (builder) => {
      // Both clients go by the name's ending.
      const copy = join(newScratchDir(this.#context), file.fileName);
      copyOut(file.path, copy);
      const source = settings
        ? await withBuildRequirements(copy, subdirectory, settings, newScratchDir(this.#context))
        : copy;
      return subdirectory
        ? builder.#fetchOne(
            `${pathToFileURL(source).href}#subdirectory=${subdirectory}`,
            settings && settings.configSettings.length + settings.sharedConfigSettings.length > 0,
          )
        : builder.#buildHere(source, settings);
    });
  }

  /** Builds `name @ git+URL@COMMIT`, once for each kind of Python. uv reads the project's settings for it by itself. */
  checkOut(requirement: string, settings?: BuildSettings): Promise<StoredFile> {
    return this.#built(requirement, settings, (builder) => builder.#fetchOne(requirement, settings !== undefined));
  }

  /** Builds a project's directory or a source archive, every time. */
  build(source: string): Promise<StoredFile> {
    return this.#built(undefined, undefined, (builder) => builder.#buildHere(source));
  }

  /** Builds a project's directory, once for each state of its files. */
  buildFolder(dir: string): Promise<StoredFile> {
    const files = checkoutFiles(realFileSystem, dir).map((path) => [path, digestFile(join(dir, path))]);
    if (files.length > 0) return this.#built([dir, files], undefined, (builder) => builder.#buildHere(dir));
    throw new Failure("build", `there is no project at \`${dir}\``, {
      hint: "check it out there, or correct its path and write the lock again",
    });
  }

  /** The result is cached by `subject`, if there is one. */
  async #built(
    subject: unknown,
    settings: BuildSettings | undefined,
    make: (builder: PackageSource) => Promise<string>,
  ): Promise<StoredFile> {
    const { python } = await builderFor(this.#context);
    const variables = settings && buildVariables(settings, newScratchDir(this.#context));
    const env = { ...this.#context.env, ...variables };
    const builder = new PackageSource({ ...this.#context, env, python, target: undefined });
    const request = builder.#request("build", settings ? [subject, settings] : subject);
    let wheel = subject === undefined ? undefined : this.#cache.get(request)?.files[0];
    if (!wheel) {
      this.#context.progress("building a wheel");
      const normalised = join(newScratchDir(this.#context), "normalised");
      copyWheel(await make(builder), normalised);
      wheel = this.#cache.add(normalised, readWheel(normalised).fileName);
      if (subject !== undefined) this.#cache.put(request, [wheel]);
    }
    return checkBuilt(wheel, python, targetOf(this.#context));
  }

  async #buildHere(source: string, settings?: BuildSettings): Promise<string> {
    const dir = newScratchDir(this.#context);
    await this.#withClient((client) => client.build(source, dir, settings));
    return join(dir, readdirSync(dir).find((name) => name.endsWith(".whl")) ?? "");
  }

  async #fetchOne(requirement: string, needsUv = false): Promise<string> {
    const [wheel] = await this.#withClient((client) => {
      if (!needsUv || client.name === "uv") return client.fetch({ requirements: [requirement] }, this.#cache);
      throw new Failure("build", `\`${requirement}\` has build settings in \`[tool.uv]\`, which pip cannot apply`, {
        hint: "install uv, and leave PLZ_PACKAGE_CLIENT unset",
      });
    });
    return wheel?.path ?? "";
  }

  /** The cache key: all that can change the result, without credentials. */
  #request(kind: string, subject: unknown): unknown {
    const { flags, env, cwd } = this.#context;
    const { abi, version, system, tags } = targetOf(this.#context);
    const indexFlags = [...pipIndexFlags(this.#settings), ...flags];
    const places = [...valuesOf(indexFlags, "find-links"), ...(env.UV_FIND_LINKS?.split(",") ?? [])];
    const urls = ["index-url", "extra-index-url"].flatMap((name) => valuesOf(indexFlags, name));
    const list = (): unknown[] => [
      ...places.map((place) => localListing(place, cwd)),
      ...urls.flatMap((url) => (localPath(url, cwd) ? [localListing(url, cwd, true)] : [])),
    ];
    const listings = kind === "fetch" ? list() : [];
    const indexes = kind === "fetch" ? [indexFlags, this.#settings.uv] : flags.filter((flag) => !isSharedFlag(flag));
    return withoutLogins(JSON.stringify([kind, subject, abi, version, system, tags, indexes, listings]));
  }

  async #withClient<T>(use: (client: Client) => Promise<T>): Promise<T> {
    const { flags, env, pipTool } = this.#context;
    const choice = chosenClient(this.#context);
    const uv = choice === "pip" || pipTool || !flags.every(isSharedFlag) ? undefined : findProgram("uv", env.PATH);
    if (choice === "uv" && !findProgram("uv", env.PATH)) {
      throw new Failure("config", "PLZ_PACKAGE_CLIENT asks for uv, which is not on PATH", { hint: "install uv" });
    }
    if (uv) {
      const { UvClient, UvTooOld } = await import("./uv-client.ts");
      try {
        return await use(new UvClient(uv, this.#forUv(), credentialTexts(this.#settings, env)));
      } catch (error) {
        if (!(error instanceof UvTooOld)) throw error;
      }
    }
    const { pipClient } = await import("./pip-client.ts");
    return use(pipClient(this.#context, this.#pipInstallSettings()));
  }

  /** uv ignores pip's settings, and would pass over a private mirror for the public index. */
  #forUv(): FetchContext {
    const { flags, env, cwd } = this.#context;
    // pip passes over a directory that is not there, and uv would stop.
    const isMissing = (flag: string): boolean =>
      valuesOf([flag], "find-links").some((place) => !existsSync(localPath(place, cwd) ?? cwd));
    const ofPip = this.#settings.uv.length > 0 ? [] : pipIndexFlags(this.#settings).filter((flag) => !isMissing(flag));
    const all = [...ofPip, ...flags];
    const isOverridden = (flag: string, at: number): boolean =>
      all
        .slice(at + 1)
        .some((later) => later === flag || [flag, later].every((each) => each.startsWith("--index-url=")));
    // pip takes the best version from any of its indexes; uv stops at the first index that knows the name.
    const asPip = valuesOf(all, "extra-index-url").length > 0 ? { UV_INDEX_STRATEGY: "unsafe-best-match" } : {};
    return {
      ...this.#context,
      flags: all.filter((flag, at) => !isOverridden(flag, at)),
      env: { ...asPip, ...withPipConnection(this.#settings, env) },
    };
  }

  /** Indexes are often set under `[install]`, which `pip download` does not read. */
  #pipInstallSettings(): Record<string, string> {
    const names = ["index-url", "extra-index-url", "find-links", "no-index", "trusted-host"];
    const given = [...this.#settings.pip].filter(([name]) => names.includes(name));
    return Object.fromEntries(given.map(([name, value]) => [`PIP_${name.toUpperCase().replaceAll("-", "_")}`, value]));
  }
}
