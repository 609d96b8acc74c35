// Gets the wheels that a lock gives a target.
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { readSourceIfPresent } from "../../fs/read-write.ts";
import { Credentials } from "../../net/credentials.ts";
import { DownloadError, shownUrl } from "../../net/download.ts";
import { DownloadCache, type StoredFile } from "../../net/download-cache.ts";
import { describeTarget } from "../../python/target-environment.ts";
import { readWheel } from "../../python/wheel.ts";
import { getOrAdd } from "../../support/collections.ts";
import { Failure, ignoreFailure } from "../../support/failure.ts";
import { allFinished } from "../../support/semaphore.ts";
import { compareText } from "../../support/text.ts";
import { type FetchContext, targetOf } from "../client.ts";
import { queueFetch } from "../fetch-queue.ts";
import { credentialTexts, readIndexSettings, withPipConnection } from "../index-settings.ts";
import { PackageSource } from "../package-source.ts";
import { checkChoices, checkTarget } from "./check-selection.ts";
import { chooseFile, fetchFile } from "./fetch-file.ts";
import { isUrl } from "./fields.ts";
import { planGraph } from "./graph-plan.ts";
import { type ListDependency, ListPlan } from "./list-plan.ts";
import {
  type Lock,
  type LockEntry,
  type LockedDependency,
  type LockedFile,
  type LockSelection,
  pinOf,
} from "./lock.ts";

function downloadHint({ place }: LockedFile, { message }: DownloadError): string {
  if (!/^https?:/.test(place)) return "put the file there, or correct its path in the lock";
  return /^40[13] /.test(message)
    ? "give the login in `~/.netrc`, in the index's URL in uv's or pip's settings, or in UV_INDEX_<NAME>_PASSWORD"
    : "check the network and `https_proxy`; if the file has moved, write the lock again";
}

class LockedWheels {
  readonly #lock: Lock;
  readonly #context: FetchContext;
  readonly #credentials: Credentials;
  readonly #source: PackageSource;
  readonly #wheels = new Map<string, Promise<StoredFile>>();

  constructor(lock: Lock, context: FetchContext) {
    const { cwd, env, python } = context;
    const beside = dirname(resolve(cwd, lock.path));
    const project = existsSync(beside) ? beside : cwd;
    const settings = readIndexSettings(env, python.executable, project);
    const texts = (lock.credentialsIn ?? []).map((path) => readSourceIfPresent(resolve(cwd, path), path)?.text ?? "");
    this.#lock = lock;
    this.#context = { ...context, env: withPipConnection(settings, env) };
    this.#credentials = new Credentials([...texts, ...context.flags, ...credentialTexts(settings, env)], env);
    const flags = (lock.flags ?? []).map((flag) =>
      this.#credentials
        .reveal(flag)
        .replace(/(?<=^--find-links=).*/, (place) => (isUrl(place) ? place : resolve(cwd, place))),
    );
    this.#source = new PackageSource({ ...context, cwd: project, flags: [...context.flags, ...flags] });
  }

  async all(): Promise<StoredFile[]> {
    return (await Promise.all(this.#wheels.values())).sort((a, b) => compareText(a.fileName, b.fileName));
  }

  async get({ entry, chain }: LockedDependency): Promise<StoredFile> {
    try {
      return await getOrAdd(this.#wheels, entry.name, () => queueFetch(entry.name, () => this.#wheelOf(entry)));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const way = chain.length > 1 ? `, through ${chain.join(" -> ")}` : "";
      const message = `\`${pinOf(entry)}\` of \`${this.#lock.path}\` is needed for ${describeTarget(targetOf(this.#context))}${way}`;
      throw this.#credentials.conceal(error.withNote({ message }));
    }
  }

  async #wheelOf(entry: LockEntry): Promise<StoredFile> {
    const { name, source, build } = entry;
    this.#context.signal.throwIfAborted();
    switch (source.kind) {
      case "checkout":
        return this.#source.checkOut(`${name} @ ${this.#credentials.reveal(source.url)}`, build);
      case "index":
        return this.#source.asWheel(await this.#fromIndex(entry, source.hashes));
      case "files": {
        const file = await chooseFile(pinOf(entry), source.files, this.#context);
        return this.#source.asWheel(await this.#download(entry, file, source.fromIndex), source.subdirectory, build);
      }
      case "outside":
        return this.#source.buildFolder(resolve(this.#context.cwd, source.path));
      case "directory":
        throw new Error(`${name} is the user's own`);
    }
  }

  async #fromIndex(entry: LockEntry, hashes: readonly string[]): Promise<StoredFile> {
    const [file] = await this.#source.fetch({ requirements: [pinOf(entry)], hashes });
    if (file) return file;
    throw new Failure("build", `the index gave nothing for \`${pinOf(entry)}\``, {
      hint: "remove any override of it from uv's settings",
    });
  }

  async #download(entry: LockEntry, file: LockedFile, fromIndex: boolean): Promise<StoredFile> {
    try {
      return await fetchFile(file, this.#context, new DownloadCache(this.#context.env), this.#credentials);
    } catch (error) {
      if (!(error instanceof DownloadError)) throw error;
      // The user's own index may be a mirror, or take a login that only uv or pip can give. The hash still decides.
      if (fromIndex && entry.version && file.hashes.length > 0 && isUrl(file.place)) {
        const mirrored = await this.#fromIndex(entry, file.hashes).catch(ignoreFailure);
        if (mirrored) return mirrored;
      }
      throw new Failure("build", `cannot get \`${file.fileName}\``, {
        notes: [{ message: `${shownUrl(file.place)}: ${error.message}` }],
        hint: downloadHint(file, error),
      });
    }
  }
}

async function followMetadata(plan: ListPlan, wheels: LockedWheels): Promise<void> {
  const seen = new Set<string>();
  const visit = async (need: ListDependency): Promise<void> => {
    const fresh = ["", ...need.extras].map((extra) => `${need.entry.name}[${extra}]`).filter((key) => !seen.has(key));
    if (fresh.length === 0) return;
    for (const key of fresh) seen.add(key);
    const { path, fileName } = await wheels.get(need);
    await allFinished(plan.dependenciesOf(need, readWheel(path, fileName).metadata).map(visit));
  };
  await allFinished(plan.roots().map(visit));
}

/** The wheels of the wanted part of a lock, sorted by name. The lock's paths start at `context.cwd`. */
export async function fetchLocked(lock: Lock, selection: LockSelection, context: FetchContext): Promise<StoredFile[]> {
  const target = targetOf(context);
  checkTarget(lock, target);
  checkChoices(lock, selection);
  const wheels = new LockedWheels(lock, context);
  if (lock.shape === "graph") await allFinished(planGraph(lock, selection, target).map((need) => wheels.get(need)));
  else await followMetadata(new ListPlan(lock, selection, target), wheels);
  return wheels.all();
}
