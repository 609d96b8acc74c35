// What all caches on a server share: uploads in the background, and a miss in place of any failure.

import type { ActionResult } from "../action/action.ts";
import { errorCode } from "../support/failure.ts";
import { Semaphore } from "../support/semaphore.ts";
import type { Cache, CacheHit, CacheRequest, Locate } from "./cache.ts";
import { isServiceFault, type Service } from "./service.ts";

/** The protocol of one kind of cache server. Its methods throw `ServiceError`. */
export interface RemoteStore {
  read(request: CacheRequest): Promise<CacheHit | undefined>;
  write(request: CacheRequest, result: ActionResult, locate: Locate): Promise<void>;
  close?(): void;
}

const UPLOADS_AT_ONCE = 32;

/** Makes a failure of the server during `fetch` count as a cache miss. */
export function missOnFailure(service: Service, { result, fetch }: CacheHit): CacheHit {
  return { result, fetch: async (entry, to) => (await service.use(() => fetch(entry, to))) ?? false };
}

export class SharedCache implements Cache {
  readonly shared = true;
  readonly #service: Service;
  readonly #store: RemoteStore;
  readonly #slots = new Semaphore(UPLOADS_AT_ONCE);
  /** The running uploads, each with the number of bytes that it may have to send. */
  readonly #uploads = new Map<Promise<void>, number>();
  /** The name of the setting that allows uploads, for hints. It is absent while uploads are off. */
  #writeSetting: string | undefined;

  constructor(service: Service, store: RemoteStore, writeSetting: string | undefined) {
    this.#service = service;
    this.#store = store;
    this.#writeSetting = writeSetting;
  }

  async find(request: CacheRequest): Promise<CacheHit | undefined> {
    const found = await this.#service.use(() => this.#store.read(request));
    return found && missOnFailure(this.#service, found);
  }

  store(request: CacheRequest, result: ActionResult, locate: Locate): void {
    if (this.#writeSetting === undefined) return;
    const upload = this.#slots.run(() => this.#service.use(() => this.#write(request, result, locate)));
    this.#uploads.set(
      upload,
      result.entries.reduce((sum, entry) => sum + (entry.kind === "file" ? entry.size : 0), 0),
    );
    // An upload that fails by our own bug stays, for `close` to throw.
    upload.then(
      () => this.#uploads.delete(upload),
      () => {},
    );
  }

  async close(): Promise<void> {
    const bytes = [...this.#uploads.values()].reduce((sum, size) => sum + size, 0);
    const timer = setTimeout(
      () => this.#service.giveUp("it takes uploads too slowly"),
      this.#service.allowanceMs(bytes),
    );
    try {
      await Promise.all(this.#uploads.keys());
    } finally {
      clearTimeout(timer);
      this.#service.close();
      this.#store.close?.();
    }
  }

  async #write(request: CacheRequest, result: ActionResult, locate: Locate): Promise<void> {
    const setting = this.#writeSetting;
    if (setting === undefined) return;
    try {
      await this.#store.write(request, result, locate);
    } catch (error) {
      // A system error means that an output was removed under us, and then there is nothing to share.
      if (errorCode(error) !== undefined) return;
      if (isServiceFault(error, "rejected")) {
        const hint = "to share those too, raise the server's limit on the size of a file";
        return this.#service.warnOnce("rejects some results", (error as Error).message, hint);
      }
      if (!isServiceFault(error, "refused")) throw error;
      this.#writeSetting = undefined;
      const hint = `if this machine should only read, set \`${setting} = false\``;
      this.#service.warnOnce("refuses uploads", (error as Error).message, hint);
    }
  }
}
