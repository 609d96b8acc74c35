// An image on disk: an OCI image layout.
import { constants, copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Descriptor, damagedImage, digestOf, INDEX_TYPE, parseManifest, TAG_ANNOTATION } from "./oci.ts";

export const blobName = (digest: string): string => `blobs/${digest.replace(":", "/")}`;

/** Where the parts of an image come from: a layout or a registry. Callers check the digests of what it copies. */
export interface ImageSource {
  readonly name: string;
  /** Checked against its digest. */
  manifest(digest: string): Promise<Buffer>;
  copyBlob(descriptor: Descriptor, to: string): Promise<void>;
}

export class LayoutReader implements ImageSource {
  readonly name: string;
  readonly #locate: (member: string) => string;

  /** `locate` says where a file of the layout lies, since the inputs of an action need not be in one directory. */
  constructor(name: string, locate: (member: string) => string) {
    this.name = name;
    this.#locate = locate;
  }

  has(member: string): boolean {
    return existsSync(this.#locate(member));
  }

  pathOf(member: string): string {
    if (this.has(member)) return this.#locate(member);
    throw damagedImage(this.name, `it has no \`${member}\``);
  }

  /** What `index.json` lists. */
  entries(): readonly Descriptor[] {
    return parseManifest(readFileSync(this.pathOf("index.json")), this.name).manifests ?? [];
  }

  async manifest(digest: string): Promise<Buffer> {
    const bytes = readFileSync(this.pathOf(blobName(digest)));
    if (digestOf(bytes) === digest) return bytes;
    throw damagedImage(this.name, `${digest} does not have that digest`);
  }

  async copyBlob({ digest }: Descriptor, to: string): Promise<void> {
    copyFileSync(this.pathOf(blobName(digest)), to, constants.COPYFILE_FICLONE);
  }
}

export class LayoutWriter {
  readonly dir: string;

  constructor(dir: string) {
    this.dir = dir;
    mkdirSync(join(dir, "blobs", "sha256"), { recursive: true });
  }

  pathOf(digest: string): string {
    return join(this.dir, blobName(digest));
  }

  addDocument(mediaType: string, document: object): Descriptor {
    const bytes = Buffer.from(JSON.stringify(document));
    const digest = digestOf(bytes);
    writeFileSync(this.pathOf(digest), bytes);
    return { mediaType, digest, size: bytes.length };
  }

  async copyFrom(source: ImageSource, descriptor: Descriptor): Promise<void> {
    if (!existsSync(this.pathOf(descriptor.digest))) await source.copyBlob(descriptor, this.pathOf(descriptor.digest));
  }

  finish(image: Descriptor, tag: string): void {
    const manifests = [{ ...image, annotations: { [TAG_ANNOTATION]: tag } }];
    writeFileSync(join(this.dir, "index.json"), JSON.stringify({ schemaVersion: 2, mediaType: INDEX_TYPE, manifests }));
    writeFileSync(join(this.dir, "oci-layout"), JSON.stringify({ imageLayoutVersion: "1.0.0" }));
  }
}

/** The one image, or index of images, in a layout that we wrote. */
export function onlyEntry(layout: LayoutReader): Descriptor {
  const [entry, ...others] = layout.entries();
  if (entry && others.length === 0) return entry;
  throw damagedImage(layout.name, "its `index.json` must list exactly one image");
}
