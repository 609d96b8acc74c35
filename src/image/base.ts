// Takes one platform's image from a registry, a layout or the archive of `docker save`, and finds out what is in it.
import { readFileSync, statSync } from "node:fs";
import { compressionOf } from "../archive/compression.ts";
import { readTar } from "../archive/tar.ts";
import { digestFile } from "../fs/digest.ts";
import { readStart } from "../fs/read-write.ts";
import { Failure } from "../support/failure.ts";
import type { Platform } from "../support/platform.ts";
import { allFinished } from "../support/semaphore.ts";
import { FileTree } from "./file-tree.ts";
import { type ImageSource, LayoutReader, type LayoutWriter } from "./layout.ts";
import {
  CONFIG_TYPE,
  type Descriptor,
  damagedImage,
  type ImageConfig,
  isFor,
  LAYER_TYPE,
  type Layer,
  type Manifest,
  otherPlatforms,
  parseDocument,
  parseManifest,
} from "./oci.ts";

export interface Base {
  readonly config: ImageConfig;
  readonly layers: readonly Layer[];
  readonly tree: FileTree;
}

export const emptyBase = ({ os, arch }: Platform): Base => ({
  config: { architecture: arch, os, rootfs: { type: "layers", diff_ids: [] } },
  layers: [],
  tree: new FileTree(),
});

async function manifestFor(source: ImageSource, manifest: Manifest, platform: Platform): Promise<Manifest> {
  const { manifests } = manifest;
  if (!manifests) return manifest;
  const exact = manifests.find((each) => each.platform && isFor(each.platform, platform));
  const unmarked = manifests.filter((each) => !each.platform);
  if (!exact && new Set(unmarked.map(({ digest }) => digest)).size > 1) {
    throw new Failure("build", `the base \`${source.name}\` holds several images`, { hint: "save only one in it" });
  }
  const chosen = exact ?? unmarked[0];
  if (!chosen)
    throw otherPlatforms(
      source.name,
      manifests.flatMap((each) => each.platform ?? []),
      platform,
    );
  return manifestFor(source, parseManifest(await source.manifest(chosen.digest), source.name), platform);
}

async function fetchBlob(source: ImageSource, descriptor: Descriptor, out: LayoutWriter): Promise<string> {
  await out.copyFrom(source, descriptor);
  const path = out.pathOf(descriptor.digest);
  const found = `sha256:${digestFile(path)}`;
  if (found !== descriptor.digest)
    throw damagedImage(source.name, `${descriptor.digest} came with the digest ${found}`);
  return path;
}

/** Copies the image's blobs into `out`, checking each. `top` is its manifest, or an index that leads to it. */
export async function importBase(
  source: ImageSource,
  top: Manifest,
  platform: Platform,
  out: LayoutWriter,
): Promise<Base> {
  const { config: configBlob, layers: blobs = [] } = await manifestFor(source, top, platform);
  const configBytes = configBlob ? readFileSync(await fetchBlob(source, configBlob, out)) : Buffer.alloc(0);
  const config = parseDocument<ImageConfig>(configBytes, source.name, "its configuration");
  if (config.rootfs?.diff_ids?.length !== blobs.length) {
    throw damagedImage(source.name, "its configuration and its manifest list different layers");
  }
  if (!isFor(config, platform)) throw otherPlatforms(source.name, [config], platform);

  const distinct = new Map(blobs.map((blob) => [blob.digest, blob]));
  await allFinished([...distinct.values()].map((blob) => fetchBlob(source, blob, out)));

  const [tree, layers] = [new FileTree(), [] as Layer[]];
  for (const [i, { digest, size }] of blobs.entries()) {
    const compression = compressionOf(readStart(out.pathOf(digest), 10));
    await tree.apply(readTar(out.pathOf(digest), compression, `${source.name}, layer ${i + 1}`, true));
    // Docker's media types are not allowed in an OCI manifest.
    const mediaType = compression === "none" ? LAYER_TYPE : `${LAYER_TYPE}+${compression}`;
    layers.push({ descriptor: { mediaType, digest, size }, diffId: config.rootfs.diff_ids[i] ?? "" });
  }
  return { config, layers, tree };
}

/** What `docker save` wrote before it wrote layouts: `manifest.json` names the files, and gives no digests. */
function asLayout(saved: LayoutReader): { source: ImageSource; top: Manifest } {
  type Entry = { readonly Config?: unknown; readonly Layers?: unknown };
  const entries = parseDocument<Entry[]>(readFileSync(saved.pathOf("manifest.json")), saved.name, "`manifest.json`");
  const names: unknown[] = entries.length === 1 ? [entries[0]?.Config, entries[0]?.Layers].flat() : [undefined];
  const paths = new Map<string, string>();
  const [config, ...layers] = names.map((name, i): Descriptor => {
    if (typeof name !== "string" || name.split("/").includes("..")) {
      throw damagedImage(saved.name, "its `manifest.json` must describe exactly one image");
    }
    const path = saved.pathOf(name);
    const hex = digestFile(path);
    paths.set(`blobs/sha256/${hex}`, path);
    return { mediaType: i === 0 ? CONFIG_TYPE : LAYER_TYPE, digest: `sha256:${hex}`, size: statSync(path).size };
  });
  const source = new LayoutReader(saved.name, (member) => paths.get(member) ?? "");
  return { source, top: config ? { config, layers } : {} };
}

export function importLocalBase(files: LayoutReader, platform: Platform, out: LayoutWriter): Promise<Base> {
  if (files.has("index.json")) return importBase(files, { manifests: files.entries() }, platform, out);
  if (!files.has("manifest.json")) {
    throw new Failure("build", `the base \`${files.name}\` has neither \`index.json\` nor \`manifest.json\``, {
      hint: "give an OCI image layout, or a tar from `docker save`, `podman save` or `skopeo copy`",
    });
  }
  const { source, top } = asLayout(files);
  return importBase(source, top, platform, out);
}
