// What `plz doctor` checks under a repository's settings, or under the default ones outside a repository.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { CacheRequest } from "../../cache/cache.ts";
import { localCacheDir, openCaches } from "../../cache/open.ts";
import type { Config } from "../../config/config.ts";
import { sameName } from "../../config/schema.ts";
import { Sandbox } from "../../engine/exec/sandbox.ts";
import { EngineMemory } from "../../engine/memory.ts";
import type { HostTools } from "../../engine/plan/host-tools.ts";
import { sha256 } from "../../fs/digest.ts";
import { realFileSystem } from "../../fs/file-system.ts";
import { looksLikeLabel } from "../../graph/label.ts";
import { probeInterpreter } from "../../python/interpreter.ts";
import { socketPath } from "../../server/address.ts";
import { connectTo } from "../../server/socket.ts";
import { userCacheDir } from "../../support/user-cache.ts";
import { askStatus } from "../server-status.ts";
import { type Finding, findingOf, note, ok, problem } from "./finding.ts";
import { checkFolder, checkPackageClient, checkPexCache } from "./machine.ts";

export interface Place {
  /** The working directory, outside a repository. */
  readonly root: string;
  readonly isRepository: boolean;
  readonly config: Config;
  readonly signal: AbortSignal;
}

const PROBE: CacheRequest = {
  key: sha256("plz doctor"),
  action: {
    arguments: [],
    env: {},
    unkeyedEnv: {},
    inputs: [],
    tools: [],
    programs: [],
    outputs: [],
    optionalOutputs: [],
    executableOutputs: false,
    sandbox: false,
    salt: "",
    timeoutSeconds: 0,
    executionPolicy: "anywhere",
    worker: undefined,
  },
};

const hostToolsOf = ({ root, config }: Place): HostTools =>
  new EngineMemory(root, realFileSystem, process.env).hostTools(config, process.env);

export async function checkPython(place: Place): Promise<Finding[]> {
  const settings = [...place.config.entries("Python"), ...place.config.entries("Plugin", "python")];
  const name = settings.findLast(({ key }) => sameName(key, "DefaultInterpreter"))?.values.at(-1) ?? "python3";
  if (looksLikeLabel(name))
    return [ok(`The default interpreter is the target ${name}, which is not built for this check`)];
  try {
    const python = await probeInterpreter(hostToolsOf(place).locate(name), process.env);
    const found = ok(`\`${name}\` is Python ${python.version.join(".")}, at ${python.executable}`);
    return [found, await checkPackageClient(python)];
  } catch (error) {
    const hint =
      'install it, as with `uv python install`, and run `plz init`; or set `DefaultInterpreter` under `[Plugin "python"]`';
    return [{ ...findingOf(error), hint }];
  }
}

export function checkCaches({ root, isRepository, config }: Place): Finding[] {
  const [results, downloads] = [localCacheDir({ root, config, env: process.env }), userCacheDir(process.env)];
  const moveAll = "set `XDG_CACHE_HOME` to another folder";
  return [
    ...(isRepository
      ? [checkFolder("The folder for outputs", join(root, "plz-out"), "move the checkout to another place")]
      : []),
    checkFolder(results === downloads ? "The cache" : "The cache of downloads", downloads, moveAll),
    ...(results && results !== downloads ? [checkFolder("The cache of results", results, "change `[Cache] Dir`")] : []),
    checkPexCache(),
  ];
}

export function checkSandbox(place: Place): Finding[] {
  const isWanted = place.config.boolean("Sandbox.Build") || place.config.boolean("Sandbox.Test");
  const findings: Finding[] = [];
  new Sandbox(hostToolsOf(place), [], (warning) =>
    findings.push(findingOf(warning, isWanted ? "problem" : "note")),
  ).wrap([]);
  return findings.length > 0 ? findings : [ok("Actions can be cut off from the network")];
}

export async function checkServer({ root }: Place): Promise<Finding[]> {
  const { PLZ_SERVER, CI } = process.env;
  if (PLZ_SERVER ? PLZ_SERVER !== "on" : CI)
    return [ok(`No server is used, because \`${PLZ_SERVER ? "PLZ_SERVER" : "CI"}\` is set`)];
  const path = socketPath(root);
  if (path === undefined)
    return [
      problem(
        "No server can start, because its folder is not yours alone",
        `remove /tmp/plzpex-server-${process.geteuid?.()}`,
      ),
    ];
  const socket = await connectTo(path);
  const status = socket && (await askStatus(socket));
  return [
    ok(status ? `The server is process ${status.pid}` : "No server is running, and the next build will start one"),
    ...(existsSync(`${path}.log`)
      ? [note("An earlier server met a bug", `report it with ${path}.log, and remove that file`)]
      : []),
  ];
}

/** Asks each shared cache for a result that cannot be there. Nothing is written. */
export async function checkSharedCaches({ root, config, signal }: Place): Promise<Finding[]> {
  const findings: Finding[] = [];
  const { caches, server } = await openCaches({
    root,
    config,
    env: process.env,
    signal,
    warn: (warning) => findings.push(findingOf(warning)),
  });
  const shared = caches.filter(({ shared }) => shared);
  try {
    await Promise.all(shared.map((cache) => cache.find(PROBE)));
    if (findings.length > 0) return findings;
    const executes = (await server?.connect())?.executes && config.integer("Remote.NumExecutors") > 0;
    return [
      ...(config.text("Cache.HttpUrl") ? [ok("The HTTP cache answers")] : []),
      ...(server ? [ok(`The remote server answers, and ${executes ? "runs actions" : "serves only as a cache"}`)] : []),
      ...(shared.length === 0 ? [ok("No shared cache or remote executor is set up")] : []),
    ];
  } finally {
    await Promise.all(caches.map((cache) => cache.close()));
  }
}
