// uv has no command that downloads a wheel. It names the files in a PEP 751 lock, and we fetch them.

import { readdirSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { Credentials } from "../net/credentials.ts";
import { DownloadError } from "../net/download.ts";
import type { DownloadCache, StoredFile } from "../net/download-cache.ts";
import { installedDistributions, packInstalled } from "../python/installed.ts";
import { markerHolds } from "../python/marker.ts";
import { type ProgramResult, runProgram } from "../python/subprocess.ts";
import { describeTarget, type System } from "../python/target-environment.ts";
import { parseToml } from "../python/toml.ts";
import { readWheel } from "../python/wheel.ts";
import { normaliseName } from "../python/wheel-name.ts";
import type { Environment } from "../support/platform.ts";
import { allFinished } from "../support/semaphore.ts";
import {
  buildEnv,
  buildFailure,
  type Client,
  checkBuilt,
  clientEnv,
  type FetchContext,
  type FetchRequest,
  fetchFailure,
  newScratchDir,
  targetOf,
  withHashes,
} from "./client.ts";
import { queueFetch } from "./fetch-queue.ts";
import { checkHashes, chooseFile, fetchFile } from "./lock/fetch-file.ts";
import { isUrl } from "./lock/fields.ts";
import { readPylock } from "./lock/formats/pylock.ts";
import { type LockEntry, pinOf } from "./lock/lock.ts";
import { valuesOf } from "./pip-flags.ts";
import type { BuildSettings } from "./source-build.ts";

/** The releases of uv before 0.6.15 cannot write the lock. */
export class UvTooOld extends Error {}

/** Of the glibc versions that uv can name, these are the ones that wheels are built for. */
const GLIBC_MINORS = [39, 35, 34, 31, 28, 17];

function uvPlatform(system: System): string | undefined {
  if (system.kind === "other" || !/^(x86_64|aarch64|arm64)$/.test(system.arch)) return undefined;
  if (system.kind === "macos") return `${system.arch.replace("arm64", "aarch64")}-apple-darwin`;
  if (system.kind === "musl") return `${system.arch}-unknown-linux-musl`;
  return `${system.arch}-manylinux_2_${GLIBC_MINORS.find((minor) => minor <= Number(system.version.split(".")[1])) ?? 17}`;
}

export class UvClient implements Client {
  readonly name = "uv";
  readonly #uv: string;
  readonly #context: FetchContext;
  readonly #settings: readonly string[];

  /** `settings` is text in which an index's URL may stand with its password, which uv leaves out of the lock. */
  constructor(uv: string, context: FetchContext, settings: readonly string[]) {
    this.#uv = uv;
    this.#context = context;
    this.#settings = settings;
  }

  async fetch(wanted: FetchRequest, cache: DownloadCache): Promise<StoredFile[]> {
    const { flags, env } = this.#context;
    const credentials = new Credentials([...wanted.requirements, ...flags, ...this.#settings], env);
    const get = async (entry: LockEntry): Promise<StoredFile> =>
      (await this.#download(entry, wanted.hashes ?? [], cache, credentials)) ??
      this.#installAndPack(withHashes(credentials.reveal(this.#requirementFor(entry)), wanted), cache);
    const entries = await this.#lock(wanted);
    // A caller that wants one distribution may hold its mutex already.
    return allFinished(
      entries.map((entry) => (entries.length > 1 ? queueFetch(entry.name, () => get(entry)) : get(entry))),
    );
  }

  async build(source: string, outDir: string, settings?: BuildSettings): Promise<void> {
    const flags = this.#context.flags.filter((flag) => !/^--(no|only)-binary=/.test(flag));
    flags.push(...(settings?.configSettings ?? []).map((setting) => `--config-setting=${setting}`));
    // uv would otherwise build in the interpreter's own environment, which is not the project's.
    if (settings?.isIsolated === false) flags.push("--build-isolation");
    const result = await this.#run(["build", "--wheel", "--out-dir", outDir, source, ...flags], buildEnv);
    if (result.status !== 0) throw buildFailure(basename(source), result);
  }

  #run(args: readonly string[], envFor: (env: Environment) => Environment, input = ""): Promise<ProgramResult> {
    const { python, env, cwd, signal } = this.#context;
    const common = ["--python", python.executable, "--no-python-downloads", "--no-progress"];
    const macos = targetOf(this.#context).system;
    const oldest = args[1] === "compile" && macos.kind === "macos" ? { MACOSX_DEPLOYMENT_TARGET: macos.version } : {};
    return runProgram([this.#uv, ...args, ...common], { env: envFor({ ...env, ...oldest }), cwd, signal, input });
  }

  /** Without dependencies there is nothing to resolve, so uv may as well list the wheels of every platform. */
  #targetArguments({ transitive }: FetchRequest): string[] {
    const target = targetOf(this.#context);
    if (target === this.#context.python) return [];
    const platform = transitive ? uvPlatform(target.system) : undefined;
    return [`--python-version=${target.version.join(".")}`, platform ? `--python-platform=${platform}` : "--universal"];
  }

  async #lock(wanted: FetchRequest): Promise<LockEntry[]> {
    const target = targetOf(this.#context);
    const args = ["pip", "compile", "-", "--format=pylock.toml", "--no-header", ...this.#context.flags];
    if (wanted.constraints?.length) {
      const constraints = join(newScratchDir(this.#context), "constraints.txt");
      writeFileSync(constraints, wanted.constraints.join("\n"));
      args.push("--constraint", pathToFileURL(constraints).href);
    }
    if (!wanted.transitive) args.push("--no-deps");
    const result = await this.#run(
      [...args, ...this.#targetArguments(wanted)],
      clientEnv,
      wanted.requirements.join("\n"),
    );
    if (/(unexpected argument|invalid value).*'--format/.test(result.stderr)) throw new UvTooOld();
    if (result.status !== 0) throw fetchFailure("uv", wanted, describeTarget(target), result);
    const file = { path: "pylock.toml", text: result.stdout };
    return readPylock(file, parseToml(file)).entries.filter(({ marker }) => markerHolds(marker, target.markers));
  }

  /** Returns nothing if the entry is not one file, or if it needs uv's keyring, logins or cache. */
  async #download(
    entry: LockEntry,
    hashes: readonly string[],
    cache: DownloadCache,
    credentials: Credentials,
  ): Promise<StoredFile | undefined> {
    const { source, name } = entry;
    if (source.kind !== "files" || source.subdirectory) return undefined;
    const fromSource = valuesOf(this.#context.flags, "no-binary").flatMap((names) =>
      names.split(",").map(normaliseName),
    );
    const wantsSource = fromSource.includes(":all:") || fromSource.includes(name);
    const allowed = source.files.filter(({ fileName }) => !(wantsSource && fileName.endsWith(".whl")));
    // As for pip, a file whose hash is listed is better than any other.
    const listed = allowed.filter((file) => file.hashes.some((hash) => hashes.includes(hash)));
    const choose = (files: typeof allowed) => chooseFile(pinOf(entry), files, this.#context);
    const file = await choose(listed).catch(() => choose(allowed));
    try {
      return checkHashes(await fetchFile(file, this.#context, cache, credentials), hashes);
    } catch (error) {
      if (error instanceof DownloadError) return undefined;
      throw error;
    }
  }

  #requirementFor(entry: LockEntry): string {
    const { name, source } = entry;
    const urlOf = (place = ""): string =>
      isUrl(place) ? place : pathToFileURL(resolve(this.#context.cwd, place)).href;
    if (source.kind === "checkout") return `${name} @ ${source.url}`;
    if (source.kind === "directory" || source.kind === "outside") return `${name} @ ${urlOf(source.path)}`;
    if (source.kind === "index" || source.fromIndex) return pinOf(entry);
    return `${name} @ ${urlOf(source.files[0]?.place)}${source.subdirectory ? `#subdirectory=${source.subdirectory}` : ""}`;
  }

  async #installAndPack(requirement: string, cache: DownloadCache): Promise<StoredFile> {
    const target = targetOf(this.#context);
    const prefix = newScratchDir(this.#context);
    const args = [
      "pip",
      "install",
      "--no-deps",
      "--link-mode=copy",
      "--prefix",
      prefix,
      "-r",
      "-",
      ...this.#context.flags,
    ];
    if (requirement.includes(" --hash=")) args.push("--require-hashes");
    const result = await this.#run(args, buildEnv, requirement);
    const files = readdirSync(prefix, { recursive: true, encoding: "utf8" });
    const site = files.find((path) => /^[^/]+\/([^/]+\/)*?(site|dist)-packages\/[^/]+\.dist-info$/.test(path));
    const [installed] = result.status === 0 && site ? installedDistributions(prefix, resolve(prefix, site, "..")) : [];
    if (!installed) throw fetchFailure("uv", { requirements: [requirement] }, describeTarget(target), result);
    const path = join(prefix, "packed.whl");
    packInstalled(installed, path);
    return checkBuilt(cache.add(path, readWheel(path).fileName), this.#context.python, target);
  }
}
