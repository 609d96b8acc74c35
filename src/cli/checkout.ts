// All that a server, or `plz watch`, keeps of a checkout from one command to the next.
import { KEPT_CONFIGS } from "../engine/context.ts";
import { EngineMemory } from "../engine/memory.ts";
import { lockCheckout, type Release } from "../engine/state/checkout-lock.ts";
import { Memo } from "../incremental/memo.ts";
import { Node, startRecording } from "../incremental/node.ts";
import { Probes } from "../incremental/probes.ts";
import { TrackedFiles } from "../incremental/tracked-files.ts";
import { ConfiguredGraph } from "./configured-graph.ts";
import type { GlobalFlags } from "./global-flags.ts";

/** The variables that choose settings, the cache's place, or where programs are found. */
const CONFIGURING_VARIABLE = /^(PLZ_(BUILD_CONFIG|CONFIG_PROFILE|OVERRIDES)$|XDG_|HOME$|PATH$)/;
/** A worker may hold far more memory than the server does. */
const WORKERS_IDLE_MS = 15 * 60_000;

export class Checkout {
  readonly root: string;
  readonly files: TrackedFiles;
  readonly engineMemory: EngineMemory;
  readonly #probes = new Probes();
  readonly #graphs = new Memo<string, ConfiguredGraph>(KEPT_CONFIGS);
  #workersTimer: NodeJS.Timeout | undefined;

  constructor(root: string) {
    startRecording();
    this.root = root;
    this.files = new TrackedFiles(root, this.#probes);
    this.engineMemory = new EngineMemory(root, this.files, this.#probes.env);
  }

  /** Locks the checkout, and brings the incremental graph up to date with it. Call the result when the command ends. */
  async begin(signal: AbortSignal, onWait: () => void): Promise<() => Promise<void>> {
    const release = await lockCheckout(this.root, signal, onWait);
    clearTimeout(this.#workersTimer);
    await this.files.refresh();
    this.#probes.refresh();
    this.engineMemory.beginCommand();
    Node.advance();
    this.files.dropUnread();
    return () => this.#end(release);
  }

  graphFor(globals: GlobalFlags): ConfiguredGraph {
    const { config, arch, override, profile, http_proxy, nohash_verification } = globals;
    const variables = Object.keys(process.env).filter((name) => CONFIGURING_VARIABLE.test(name));
    const key = [
      config,
      arch,
      override,
      profile,
      http_proxy,
      nohash_verification,
      variables.sort().map((name) => [name, process.env[name]]),
    ];
    return this.#graphs.get(JSON.stringify(key), () => new ConfiguredGraph(this.root, globals, this.files));
  }

  close(): Promise<void> {
    return this.engineMemory.closeWorkers();
  }

  async #end(release: Release): Promise<void> {
    await this.engineMemory.endCommand();
    release();
    this.#workersTimer = setTimeout(() => this.engineMemory.closeWorkers(), WORKERS_IDLE_MS).unref();
    // This comes after the answer, when nobody waits for it.
    setImmediate(() => this.files.watchNewLeaves());
  }
}
