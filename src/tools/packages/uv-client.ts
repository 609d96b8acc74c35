// uv has no command that downloads a wheel. It names the files in a PEP 751 lock, and we fetch them.
import { readdirSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { installedDistributions, packInstalled } from "../../python/installed.ts";
import type { Environment } from "../../python/locations.ts";
import { type Finished, runProgram } from "../../python/subprocess.ts";
import { bestWheel, compatibleTags } from "../../python/tags.ts";
import { describeTarget } from "../../python/target.ts";
import { readWheel } from "../../python/wheel.ts";
import { Failure } from "../../support/failure.ts";
import { DownloadError, download } from "../network/download.ts";
import type { DownloadCache, StoredFile } from "../network/download-cache.ts";
import {
  buildEnv,
  buildFailure,
  type Client,
  clientEnv,
  type Fetching,
  fetchFailure,
  newScratchDir,
  type Wanted,
} from "./client.ts";
import { valuesOf } from "./pip-flags.ts";

interface LockedFile {
  readonly name?: string;
  readonly url?: string;
  readonly path?: string;
  readonly subdirectory?: string;
  readonly hashes?: { readonly sha256?: string };
}

interface LockedPackage {
  readonly name: string;
  readonly version?: string;
  readonly wheels?: readonly LockedFile[];
  readonly sdist?: LockedFile;
  readonly archive?: LockedFile;
  readonly directory?: LockedFile;
  readonly vcs?: LockedFile & { readonly "commit-id": string };
}

/** The releases of uv before 0.6.15 cannot write the lock. */
export class UvTooOld extends Error {}

const MOST_AT_ONCE = 8;

function fileNameOf({ name, url, path }: LockedFile): string {
  return name ?? basename(path ?? decodeURIComponent(new URL(url ?? "").pathname));
}

export class UvClient implements Client {
  readonly #uv: string;
  readonly #fetching: Fetching;
  /** Text in which an index's URL may stand with its password. */
  readonly #settings: string;

  constructor(uv: string, fetching: Fetching, settings: readonly string[]) {
    this.#uv = uv;
    this.#fetching = fetching;
    this.#settings = [...fetching.flags, ...settings].join("\n");
  }

  async fetch(wanted: Wanted, cache: DownloadCache): Promise<StoredFile[]> {
    const waiting = await this.#lock(wanted);
    const files: StoredFile[] = [];
    const lane = async (): Promise<void> => {
      for (let next = waiting.pop(); next; next = waiting.pop()) {
        files.push((await this.#download(next, cache)) ?? (await this.#installAndPack(next, cache)));
      }
    };
    // Every lane ends before the caller removes the scratch directory.
    const lanes = await Promise.allSettled(Array.from({ length: MOST_AT_ONCE }, lane));
    for (const result of lanes) if (result.status === "rejected") throw result.reason;
    return files;
  }

  async build(source: string, outDir: string): Promise<void> {
    const flags = this.#fetching.flags.filter((flag) => !/^--(no|only)-binary=/.test(flag));
    const result = await this.#run(["build", "--wheel", "--out-dir", outDir, source, ...flags], buildEnv);
    if (result.status !== 0) throw buildFailure(basename(source), result);
  }

  #run(args: readonly string[], envFor: (env: Environment) => Environment, input = ""): Promise<Finished> {
    const { python, env, cwd, signal } = this.#fetching;
    const common = ["--python", python.executable, "--no-python-downloads", "--no-progress"];
    return runProgram([this.#uv, ...args, ...common], { env: envFor(env), cwd, signal, input });
  }

  async #lock(wanted: Wanted): Promise<LockedPackage[]> {
    const constraints = join(newScratchDir(this.#fetching), "constraints.txt");
    writeFileSync(constraints, wanted.constraints?.join("\n") ?? "");
    const args = ["pip", "compile", "-", "--format=pylock.toml", "--no-header", ...this.#fetching.flags];
    if (wanted.constraints?.length) args.push("--constraint", pathToFileURL(constraints).href);
    if (!wanted.transitive) args.push("--no-deps");
    const result = await this.#run(args, clientEnv, wanted.requirements.join("\n"));
    if (/(unexpected argument|invalid value).*'--format/.test(result.stderr)) throw new UvTooOld();
    if (result.status !== 0) throw fetchFailure("uv", wanted, describeTarget(this.#fetching.python), result);
    const { parse } = await import("smol-toml");
    return (parse(result.stdout).packages ?? []) as unknown as LockedPackage[];
  }

  #urlOf({ url, path = "" }: LockedFile): string {
    return url ?? pathToFileURL(resolve(this.#fetching.cwd, path)).href;
  }

  /** uv leaves passwords out of the lock. */
  #withCredentials(url: string): string {
    const urls = (this.#settings.match(/https?:\/\/[^\s/"']+@[^\s/"']+/g) ?? []).filter((text) => URL.canParse(text));
    const { origin } = new URL(url);
    const index = urls.find((text) => new URL(text).origin === origin);
    return index && url.startsWith(origin) ? index + url.slice(origin.length) : url;
  }

  /** Nothing if it is no single file, or if only uv can get it: its keyring, its stored logins, its own cache. */
  async #download(locked: LockedPackage, cache: DownloadCache): Promise<StoredFile | undefined> {
    const { python, flags } = this.#fetching;
    const fromSource = valuesOf(flags, "no-binary").flatMap((names) => names.split(","));
    const wheels = fromSource.includes(":all:") || fromSource.includes(locked.name) ? [] : (locked.wheels ?? []);
    const named = wheels.map((wheel) => ({ ...wheel, fileName: fileNameOf(wheel) }));
    const file = bestWheel(named, compatibleTags(python)) ?? locked.sdist ?? locked.archive;
    if (!file || file.subdirectory) return undefined;
    const [fileName, expected] = [fileNameOf(file), file.hashes?.sha256];
    const known = expected && cache.find(expected, fileName);
    if (known) return known;
    const path = join(newScratchDir(this.#fetching), "download");
    try {
      await download(this.#withCredentials(this.#urlOf(file)), path, this.#fetching);
    } catch (error) {
      if (error instanceof DownloadError) return undefined;
      throw error;
    }
    const stored = cache.add(path, fileName);
    if (!expected || stored.digest === expected) return stored;
    throw new Failure("build", `\`${fileName}\` has the SHA-256 ${stored.digest}, but its index lists ${expected}`, {
      hint: "try again; if it stays so, the index or a mirror serves a damaged file",
    });
  }

  #requirementFor({ name, version, vcs, directory, archive }: LockedPackage): string {
    const source = vcs ?? directory ?? archive;
    if (!source) return `${name}==${version}`;
    const url = vcs ? `git+${this.#urlOf(vcs)}@${vcs["commit-id"]}` : this.#urlOf(source);
    return `${name} @ ${url}${source.subdirectory ? `#subdirectory=${source.subdirectory}` : ""}`;
  }

  async #installAndPack(locked: LockedPackage, cache: DownloadCache): Promise<StoredFile> {
    const { python, flags } = this.#fetching;
    const [prefix, requirement] = [newScratchDir(this.#fetching), this.#requirementFor(locked)];
    const args = ["pip", "install", "--no-deps", "--link-mode=copy", "--prefix", prefix, "-r", "-", ...flags];
    const result = await this.#run(args, buildEnv, requirement);
    const files = readdirSync(prefix, { recursive: true, encoding: "utf8" });
    const site = files.find((path) => /^[^/]+\/([^/]+\/)*?(site|dist)-packages\/[^/]+\.dist-info$/.test(path));
    const [installed] = result.status === 0 && site ? installedDistributions(prefix, resolve(prefix, site, "..")) : [];
    if (!installed) throw fetchFailure("uv", { requirements: [requirement] }, describeTarget(python), result);
    const path = join(prefix, "packed.whl");
    packInstalled(installed, path);
    return cache.add(path, readWheel(path).fileName);
  }
}
