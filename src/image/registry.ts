// Pulling and pushing, by the OCI distribution specification.
import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { digestFile } from "../fs/digest.ts";
import { retryDelayMs, TRANSIENT_CODES } from "../net/retries.ts";
import { errorCode, Failure } from "../support/failure.ts";
import { blobName, type ImageSource, type LayoutReader } from "./layout.ts";
import {
  type Descriptor,
  DOCKER_TYPES,
  damagedImage,
  digestOf,
  INDEX_TYPE,
  MANIFEST_TYPE,
  parseManifest,
} from "./oci.ts";
import { bodyOf, type RegistrySession, StartOver, sending } from "./registry-session.ts";

const ACCEPT = { accept: [INDEX_TYPE, MANIFEST_TYPE, ...DOCKER_TYPES].join(", ") };

export async function fetchManifest(session: RegistrySession, tagOrDigest: string): Promise<Buffer> {
  return bodyOf(await session.request(`manifests/${tagOrDigest}`, [200], "pull from", { headers: ACCEPT }));
}

async function fetchBlob(session: RegistrySession, { digest, size }: Descriptor, to: string): Promise<void> {
  async function* atMostItsSize(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let received = 0;
    for await (const chunk of chunks) {
      received += chunk.length;
      if (received > size) throw damagedImage(session.name, `${digest} is larger than its manifest says`);
      yield chunk;
    }
  }
  for (let retries = 0; ; retries++) {
    const response = await session.request(`blobs/${digest}`, [200], "pull from");
    try {
      return await pipeline(response, atMostItsSize, createWriteStream(to));
    } catch (error) {
      if (!TRANSIENT_CODES.includes(errorCode(error) ?? "")) throw error;
      if (retryDelayMs(retries) === undefined)
        throw new Failure("build", `cannot pull from \`${session.name}\`: the connection keeps being cut`, {
          hint: "check the network and any proxy, then build again",
        });
    }
  }
}

export function registrySource(session: RegistrySession): ImageSource {
  return {
    name: session.name,
    async manifest(digest) {
      const bytes = await fetchManifest(session, digest);
      if (digestOf(bytes) === digest) return bytes;
      throw damagedImage(session.name, `${digest} came with the digest ${digestOf(bytes)}`);
    },
    copyBlob: (descriptor, to) => fetchBlob(session, descriptor, to),
  };
}

/** Sends an image or an index to one repository: blobs first, so that no tag ever names half an image. */
export class Upload {
  /** Bytes of blobs. */
  sent = 0;
  skipped = 0;
  readonly #session: RegistrySession;
  readonly #layout: LayoutReader;
  readonly #seen = new Set<string>();

  constructor(session: RegistrySession, layout: LayoutReader) {
    this.#session = session;
    this.#layout = layout;
  }

  async pushManifest({ mediaType, digest }: Descriptor, tag = digest): Promise<void> {
    const bytes = await this.#layout.manifest(digest);
    const { manifests = [], config, layers = [] } = parseManifest(bytes, this.#layout.name);
    for (const child of manifests) await this.pushManifest(child);
    // The first request settles the scheme and the login for the rest.
    if (config) await this.#pushBlob(config);
    await Promise.all(layers.map((layer) => this.#pushBlob(layer)));
    const request = { method: "PUT", ...sending(bytes, mediaType) };
    const response = await this.#session.request(`manifests/${tag}`, [201], "push to", request);
    const stored = response.resume().headers["docker-content-digest"] ?? digest;
    if (stored !== digest)
      throw new Failure("build", `\`${this.#session.name}\` stored ${digest} as ${stored}`, {
        hint: "push again, and check that no proxy changes what is uploaded",
      });
  }

  /** An upload that has failed is used up, and may even have succeeded. So a retry asks for the blob and begins anew. */
  async #pushBlob(blob: Descriptor): Promise<void> {
    if (this.#seen.has(blob.digest)) return;
    this.#seen.add(blob.digest);
    for (let restarts = 0; ; restarts++) {
      try {
        return await this.#upload(blob, restarts);
      } catch (error) {
        if (!(error instanceof StartOver)) throw error;
      }
    }
  }

  async #upload({ digest, size }: Descriptor, restarts: number): Promise<void> {
    const session = this.#session;
    const found = await session.request(`blobs/${digest}`, [200, 404], "push to", { method: "HEAD" });
    if (found.resume().statusCode === 200) {
      this.skipped += size;
      return;
    }
    const path = this.#layout.pathOf(blobName(digest));
    if (`sha256:${digestFile(path)}` !== digest)
      throw damagedImage(this.#layout.name, `${digest} does not have that digest`);
    const started = await session.request("blobs/uploads/", [202], "push to", { method: "POST" });
    const place = new URL(started.resume().headers.location ?? "", session.url("blobs/uploads/"));
    // The registry's own query is kept as it wrote it, since it may be signed.
    const href = `${place.href}${place.search ? "&" : "?"}digest=${encodeURIComponent(digest)}`;
    const headers = { "content-type": "application/octet-stream", "content-length": `${size}` };
    const request = { method: "PUT", headers, body: () => createReadStream(path), restarts };
    (await session.request(href, [201], "push to", request)).resume();
    this.sent += size;
  }
}
