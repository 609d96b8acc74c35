import { type Action, REPO_ROOT } from "../action/action.ts";
import type { CacheHit } from "../cache/cache.ts";
import { guarded } from "../cache/shared-cache.ts";
import type { Context } from "../engine/context.ts";
import type { RemoteExecutor, RemoteExit, RemoteRequest, RemoteRun, Supervision } from "../engine/exec/executor.ts";
import type { Blob } from "./reapi/blobs.ts";
import { execute } from "./reapi/execution.ts";
import { decodeResult } from "./reapi/results.ts";
import type { Server } from "./reapi/server.ts";
import { DAMAGED_INPUT, type Described, describe, type Worker } from "./request.ts";
import { toolkit } from "./toolkit.ts";

type Parts = Pick<Context, "config" | "files" | "state" | "host" | "lazyOutputs">;

const NOTHING: CacheHit = { result: { entries: [], stdout: "", stderr: "" }, fetch: async () => false };

/** Runs actions through the Remote Execution API. */
export class ApiExecutor implements RemoteExecutor {
  readonly identity: string;
  readonly capacity: number;
  readonly #parts: Parts;
  readonly #server: Server;
  readonly #platform: Worker["platform"];
  #worker: Worker | undefined;

  constructor(parts: Parts, server: Server, platform: Worker["platform"]) {
    const { config } = parts;
    this.#parts = parts;
    this.#server = server;
    this.#platform = platform;
    this.capacity = config.integer("Remote.NumExecutors");
    this.identity = JSON.stringify([
      server.instance,
      platform,
      config.text("Remote.Shell"),
      config.text("Remote.Node"),
    ]);
  }

  async takes({ executionPolicy, programs }: Action): Promise<boolean> {
    // A program that was found inside the checkout is in no worker's image.
    const usesCheckout = programs.some(
      (program) => program !== this.#parts.host.self && program.path.startsWith(REPO_ROOT),
    );
    if (executionPolicy !== "anywhere" || usesCheckout) return false;
    return (await this.#server.service.use(() => this.#server.connect()))?.executes ?? false;
  }

  begin(request: RemoteRequest): RemoteRun {
    const { service } = this.#server;
    const { config } = this.#parts;
    this.#worker ??= {
      shell: config.text("Remote.Shell"),
      platform: this.#platform,
      toolkit: toolkit(this.#parts, config.text("Remote.Node")),
    };
    const worker = this.#worker;
    // Described afresh for each step, since thousands of actions may be waiting between the two.
    return {
      find: () => service.use(() => this.#find(describe(request, worker), request)),
      execute: (supervision) => service.use(() => this.#execute(describe(request, worker), request, supervision)),
    };
  }

  async #find({ action }: Described, { workDir }: RemoteRequest): Promise<CacheHit | undefined> {
    const server = this.#server;
    const found = await server.resultOf(action, workDir);
    const files = found?.result.entries.filter((entry) => entry.kind === "file") ?? [];
    return found && (await (await server.connect()).blobs.hasAll(files)) ? guarded(server.service, found) : undefined;
  }

  async #execute(
    { action, blobs: needed }: Described,
    request: RemoteRequest,
    { signal, print, progress }: Supervision,
  ): Promise<RemoteExit | undefined> {
    const server = this.#server;
    const { blobs } = await server.connect();
    const materialize = async ({ source }: Blob): Promise<void> => {
      if (typeof source === "string") await this.#parts.lazyOutputs.materializePaths([source]);
    };
    const upload = async (): Promise<void> => {
      progress("uploading");
      await blobs.upload(needed, materialize);
      progress("remote");
    };
    const order = { action, timeoutMs: request.action.timeoutSeconds * 1000, signal, upload };
    const { result, timedOut } = await execute(server, order).catch((error) => {
      // Our own stop is not the server's fault.
      if (signal.aborted) return { result: undefined, timedOut: false };
      throw error;
    });
    if (!result && !timedOut) return undefined;
    const outputs = result ? guarded(server.service, await decodeResult(blobs, result, request.workDir)) : NOTHING;
    const { stdout, stderr } = outputs.result;
    if (stderr === DAMAGED_INPUT) return void server.service.damaged("an input");
    if (stdout !== "") print("stdout", stdout);
    if (stderr !== "") print("stderr", stderr);
    return {
      status: timedOut ? null : (result?.exitCode ?? null),
      signal: timedOut ? "SIGKILL" : null,
      timedOut,
      outputs,
    };
  }
}
