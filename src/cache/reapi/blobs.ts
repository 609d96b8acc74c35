// The server's content store: small blobs travel in batches, large ones as streams, and none twice.
import { randomUUID } from "node:crypto";
import { createReadStream, readFileSync } from "node:fs";
import { status as Code } from "@grpc/grpc-js";
import type { FileEntry } from "../../action/entry.ts";
import { writeChecked } from "../../action/materialize.ts";
import { digestFile, sha256 } from "../../fs/digest.ts";
import { getOrAdd } from "../../support/collections.ts";
import { Semaphore } from "../../support/semaphore.ts";
import { type BlobDigest, receive, receiveFile } from "../receive-blob.ts";
import { type Service, ServiceError } from "../service.ts";
import { Batcher } from "./batcher.ts";
import { type Channel, StatusError } from "./channel.ts";
import { BatchReadBlobs, BatchUpdateBlobs, FindMissingBlobs, QueryWriteStatus, Read, Write } from "./messages.ts";

/** Bytes at hand, or a file's path. */
export interface Blob extends BlobDigest {
  readonly source: Uint8Array | string;
}

export const blobOf = (source: Uint8Array): Blob => ({ digest: sha256(source), size: source.length, source });

/** Below gRPC's usual limit of 4 MiB on a message. */
const LARGEST_BATCH = 3_000_000;
/** What an item adds to a message besides its content. */
const ITEM_OVERHEAD = 100;
const CHUNK_BYTES = 512 * 1024;
const STREAMS_AT_ONCE = 8;
/** For blobs that are read into memory: trees, and what a command printed. */
const LARGEST_READ = 256 * 1024 * 1024;

export class Blobs {
  readonly #service: Service;
  readonly #channel: Channel;
  readonly #instance: string;
  readonly #largestInBatch: number;
  readonly #streams = new Semaphore(STREAMS_AT_ONCE);
  readonly #uploads = new Map<string, Promise<void>>();
  readonly #finder: Batcher<BlobDigest, boolean>;
  readonly #reader: Batcher<BlobDigest, Uint8Array | undefined>;
  readonly #writer: Batcher<BlobDigest & { data: Uint8Array }, StatusError | undefined>;

  /** `advertisedBatch` is zero if the server names no limit. */
  constructor(service: Service, channel: Channel, instance: string, advertisedBatch: number) {
    this.#service = service;
    this.#channel = channel;
    this.#instance = instance;
    const largest = Math.min(advertisedBatch || LARGEST_BATCH, LARGEST_BATCH);
    this.#largestInBatch = Math.min(largest - ITEM_OVERHEAD, CHUNK_BYTES);
    this.#finder = new Batcher(largest, async (digests) => {
      const reply = await channel.call(FindMissingBlobs, { instance, digests });
      const missing = new Set(reply.missing.map(({ digest }) => digest));
      return ({ digest }) => !missing.has(digest);
    });
    this.#reader = new Batcher(largest, async (digests) => {
      const { replies } = await channel.call(BatchReadBlobs, { instance, digests }, service.allowanceMs(largest));
      const found = new Map(
        replies.map(({ content, data, status }) => [content?.digest, status?.code ? undefined : data]),
      );
      return ({ digest }) => found.get(digest);
    });
    this.#writer = new Batcher(largest, async (items) => {
      const blobs = items.map((content) => ({ content, data: content.data }));
      const { replies } = await channel.call(BatchUpdateBlobs, { instance, blobs }, service.allowanceMs(largest));
      const statuses = new Map(replies.map(({ content, status }) => [content?.digest, status]));
      return ({ digest }) => {
        const status = statuses.get(digest);
        return status?.code ? new StatusError(status.code, status.message) : undefined;
      };
    });
  }

  /** Asking also tells the server that they are still wanted. */
  async hasAll(contents: readonly BlobDigest[]): Promise<boolean> {
    return (await Promise.all(contents.map((content) => this.#has(content)))).every(Boolean);
  }

  /** Sends those that the server lacks, each after `prepare` has seen to it that its file is there. */
  async upload(blobs: readonly Blob[], prepare?: (blob: Blob) => Promise<void>): Promise<void> {
    const start = (blob: Blob): Promise<void> => {
      const upload = this.#upload(blob, prepare);
      upload.catch(() => this.#uploads.delete(blob.digest));
      return upload;
    };
    await Promise.all(blobs.map((blob) => getOrAdd(this.#uploads, blob.digest, () => start(blob))));
  }

  /** Call this when the server says that it has lost blobs. */
  forgetUploads(): void {
    this.#uploads.clear();
  }

  /** Throws `missing` if it is gone or damaged. */
  async read(content: BlobDigest): Promise<Uint8Array> {
    const chunks: Uint8Array[] = [];
    if (content.size <= this.#largestInBatch) {
      const data = await this.#readSmall(content);
      if (data && (sha256(data) === content.digest || this.#service.damaged(content.digest))) return data;
    } else if (content.size <= LARGEST_READ) {
      const stream = (offset: number) => this.#readFrom(content, offset);
      if (await receive(this.#service, content, stream, (chunk) => chunks.push(chunk))) return Buffer.concat(chunks);
    }
    throw new ServiceError("missing", `it has lost ${content.digest}`);
  }

  readonly fetch = async (entry: FileEntry, to: string): Promise<boolean> => {
    if (entry.size > this.#largestInBatch) {
      return this.#streams.run(() => receiveFile(this.#service, entry, to, (offset) => this.#readFrom(entry, offset)));
    }
    const data = await this.#readSmall(entry);
    return data !== undefined && (writeChecked(entry, data, to) || this.#service.damaged(entry.digest));
  };

  #has(content: BlobDigest): Promise<boolean> | boolean {
    return content.size === 0 || this.#finder.ask(content, ITEM_OVERHEAD);
  }

  #readSmall(content: BlobDigest): Promise<Uint8Array | undefined> | Uint8Array {
    return content.size === 0 ? new Uint8Array() : this.#reader.ask(content, content.size + ITEM_OVERHEAD);
  }

  #resource({ digest, size }: BlobDigest, ...between: string[]): string {
    return [...(this.#instance ? [this.#instance] : []), ...between, "blobs", digest, size].join("/");
  }

  async *#readFrom(content: BlobDigest, offset: number): AsyncIterable<Uint8Array> {
    const request = { name: this.#resource(content), offset };
    try {
      for await (const { data } of this.#channel.receive(Read, request, this.#service.allowanceMs(content.size)))
        yield data;
    } catch (error) {
      // A server that notices the damage itself ends the stream short.
      const lost = [Code.DATA_LOSS, Code.OUT_OF_RANGE];
      if (!(error instanceof StatusError && lost.includes(error.status))) throw error;
    }
  }

  async #upload(blob: Blob, prepare: ((blob: Blob) => Promise<void>) | undefined): Promise<void> {
    if (await this.#has(blob)) return;
    await prepare?.(blob);
    const { digest, size, source } = blob;
    try {
      if (size > this.#largestInBatch) return await this.#streams.run(() => this.#writeLarge(blob));
      const data = typeof source === "string" ? readFileSync(source) : source;
      const refusal = await this.#writer.ask({ digest, size, data }, data.length + ITEM_OVERHEAD);
      if (refusal) throw refusal;
    } catch (error) {
      const isOurs = typeof source === "string" && error instanceof StatusError && digestFile(source) !== digest;
      throw isOurs ? new ServiceError("missing", `\`${source}\` changed during the build`) : error;
    }
  }

  async #writeLarge(blob: Blob): Promise<void> {
    const limitMs = this.#service.allowanceMs(blob.size);
    let name: string | undefined;
    let offset = 0;
    const writeRest = async (): Promise<void> => {
      const query = name && this.#channel.callOnce(QueryWriteStatus, { name }, this.#service.allowanceMs());
      // A server that keeps no partial uploads gets a new one.
      const status = query ? await query.catch(() => undefined) : undefined;
      if (status?.complete) return;
      if (!status || !name) name = this.#resource(blob, "uploads", randomUUID());
      offset = status?.committedSize ?? 0;
      await this.#channel.send(Write, writeRequests(name, blob, offset), limitMs);
    };
    await this.#service.retrying(writeRest, () => offset);
  }
}

async function* writeRequests(name: string, { source, size }: Blob, start: number) {
  const chunks: AsyncIterable<Uint8Array> | Uint8Array[] =
    typeof source === "string"
      ? createReadStream(source, { start, highWaterMark: CHUNK_BYTES })
      : [source.subarray(start)];
  let offset = start;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length && offset < size; at += CHUNK_BYTES) {
      const data = chunk.subarray(at, at + CHUNK_BYTES);
      yield { name, offset, data };
      offset += data.length;
    }
  }
  yield { name, offset, finish: true };
}
