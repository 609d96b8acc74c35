// A server of the Remote Execution API, as a cache.
import type { ActionResult } from "../../action/action.ts";
import type { CacheHit, CacheRequest, Locate } from "../cache.ts";
import type { BlobDigest } from "../receive-blob.ts";
import { type Service, ServiceError } from "../service.ts";
import type { RemoteStore } from "../shared-cache.ts";
import { type Blob, Blobs, blobOf } from "./blobs.ts";
import { type Address, Channel } from "./channel.ts";
import { Action, Command, GetActionResult, GetCapabilities, SHA256, UpdateActionResult } from "./messages.ts";
import { decodeResult, encodeResult } from "./results.ts";

interface Connection {
  readonly blobs: Blobs;
  readonly executes: boolean;
  readonly takesResults: boolean;
}

/** A server that drops packets must not cost the whole time limit before anything is built. */
const CAPABILITIES_TIMEOUT_MS = 15_000;

/**
 * A result that was made on a client is filed under an action that holds nothing but our key. The key covers more than
 * the API's own description could, such as the host's Python; and no input, command or variable leaves the machine.
 */
function actionForKey({ key, action }: CacheRequest): { action: Blob; command: Blob } {
  const command = blobOf(Command.encode({ arguments: ["plzpex-result-1", key], outputPaths: action.outputs }));
  return { command, action: blobOf(Action.encode({ command, inputRoot: blobOf(new Uint8Array()) })) };
}

export class ReapiServer implements RemoteStore {
  readonly service: Service;
  readonly instance: string;
  readonly executor: Channel;
  readonly #storage: Channel;
  #connection: Promise<Connection> | undefined;

  /** `storage` serves blobs and results, if `executor` does not. */
  constructor(service: Service, instance: string, executor: Address, storage: Address | undefined) {
    this.service = service;
    this.instance = instance;
    this.executor = new Channel(service, executor);
    this.#storage = storage ? new Channel(service, storage) : this.executor;
  }

  connect(): Promise<Connection> {
    this.#connection ??= this.#getCapabilities();
    return this.#connection;
  }

  /** A success that is filed under `action`, by its paths from `dir`. */
  async resultOf(action: BlobDigest, dir = ""): Promise<CacheHit | undefined> {
    const { blobs } = await this.connect();
    const message = await this.#storage.call(GetActionResult, { instance: this.instance, action });
    return message.exitCode === 0 ? decodeResult(blobs, message, dir) : undefined;
  }

  read(request: CacheRequest): Promise<CacheHit | undefined> {
    return this.resultOf(actionForKey(request).action);
  }

  async write(request: CacheRequest, result: ActionResult, locate: Locate): Promise<void> {
    const { blobs, takesResults } = await this.connect();
    if (!takesResults) return;
    const { action, command } = actionForKey(request);
    const encoded = encodeResult(result, locate);
    await blobs.upload([action, command, ...encoded.blobs]);
    await this.#storage.call(UpdateActionResult, { instance: this.instance, action, result: encoded.message });
  }

  close(): void {
    this.executor.close();
    this.#storage.close();
  }

  async #getCapabilities(): Promise<Connection> {
    const { service, instance } = this;
    const ask = (channel: Channel) =>
      channel
        .call(GetCapabilities, { instance }, Math.min(service.allowanceMs(), CAPABILITIES_TIMEOUT_MS))
        .catch((error) => {
          throw error instanceof ServiceError ? new ServiceError("fatal", error.message) : error;
        });
    const ofExecutor = await ask(this.executor);
    const { cache } = this.#storage === this.executor ? ofExecutor : await ask(this.#storage);
    if (!cache?.digestFunctions.includes(SHA256)) throw new ServiceError("fatal", "it has no cache that uses SHA-256");
    return {
      blobs: new Blobs(service, this.#storage, instance, cache.largestBatch),
      executes: ofExecutor.execution?.enabled ?? false,
      takesResults: cache.updates?.enabled ?? false,
    };
  }
}
