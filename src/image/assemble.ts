// Writes the documents that make layers an image, several images an index, and an image an archive.

import { memberInMemory, memberOnDisk } from "../archive/member.ts";
import { writeTar } from "../archive/tar.ts";
import { compareText, splitAssignment } from "../support/text.ts";
import { blobName, type LayoutReader, type LayoutWriter, onlyEntry } from "./layout.ts";
import {
  CONFIG_TYPE,
  type Descriptor,
  type ImageConfig,
  INDEX_TYPE,
  type Layer,
  MANIFEST_TYPE,
  parseManifest,
  type RunSettings,
  TAG_ANNOTATION,
} from "./oci.ts";
import { parseReference } from "./reference.ts";

export interface ImageSettings {
  readonly entryPoint: string;
  readonly args: readonly string[];
  /** Each as `NAME=VALUE`. */
  readonly env: readonly string[];
  readonly user: string | undefined;
  readonly workdir: string;
  /** Each as `8080/tcp`. */
  readonly ports: readonly string[];
  readonly labels: Readonly<Record<string, string>>;
}

/** The base's variables, then the image's own. In a value, `$NAME` and `${NAME}` stand for what the base sets. */
export function environmentOf(base: ImageConfig, own: readonly string[]): Map<string, string> {
  const inherited = new Map((base.config?.Env ?? []).map(splitAssignment));
  const expand = (value: string): string =>
    value.replace(/\$(?:(\w+)|\{(\w+)\})/g, (whole, bare, braced) => inherited.get(bare ?? braced) ?? whole);
  return new Map([...inherited, ...own.map(splitAssignment).map(([name, value]) => [name, expand(value)] as const)]);
}

function runSettings(base: ImageConfig, settings: ImageSettings): RunSettings {
  const { entryPoint, args, env, user, workdir, ports, labels } = settings;
  const inherited = base.config ?? {};
  return {
    ...inherited,
    Env: [...environmentOf(base, env)].map((pair) => pair.join("=")),
    Entrypoint: [entryPoint],
    // The base's arguments were meant for its own entry point.
    Cmd: args.length > 0 ? args : undefined,
    User: user ?? inherited.User,
    WorkingDir: workdir,
    ExposedPorts: { ...inherited.ExposedPorts, ...Object.fromEntries(ports.map((port) => [port, {}])) },
    Labels: { ...inherited.Labels, ...labels },
  };
}

/** `layers` start with the base's, and are in `out` already. No time is recorded, so the digest depends only on them. */
export function writeImage(
  out: LayoutWriter,
  base: ImageConfig,
  layers: readonly Layer[],
  settings: ImageSettings,
): Descriptor {
  const { architecture, os, variant, rootfs, history = rootfs.diff_ids.map(() => ({})) } = base;
  const added = layers.slice(rootfs.diff_ids.length).map(({ purpose }) => ({ created_by: `plzpex: ${purpose}` }));
  const platform = { architecture, os, variant };
  const config = out.addDocument(CONFIG_TYPE, {
    ...platform,
    config: runSettings(base, settings),
    rootfs: { type: "layers", diff_ids: layers.map(({ diffId }) => diffId) },
    history: [...(history ?? []), ...added],
  } satisfies ImageConfig);
  const manifest = {
    schemaVersion: 2,
    mediaType: MANIFEST_TYPE,
    config,
    layers: layers.map((each) => each.descriptor),
  };
  return { ...out.addDocument(MANIFEST_TYPE, manifest), platform };
}

/** The manifest's configuration, then its layers. */
async function blobsOf(layout: LayoutReader, { digest }: Descriptor): Promise<Descriptor[]> {
  const { config, layers = [] } = parseManifest(await layout.manifest(digest), layout.name);
  return config ? [config, ...layers] : [];
}

/** Copies the image of each layout into `out`. Gives the image if there is one, and otherwise an index of them. */
export async function gatherImages(out: LayoutWriter, layouts: readonly LayoutReader[]): Promise<Descriptor> {
  const manifests: Descriptor[] = [];
  for (const layout of layouts) {
    const image = onlyEntry(layout);
    for (const blob of [image, ...(await blobsOf(layout, image))]) await out.copyFrom(layout, blob);
    manifests.push({ ...image, annotations: undefined });
  }
  const [only, ...others] = manifests;
  if (only && others.length === 0) return only;
  return out.addDocument(INDEX_TYPE, { schemaVersion: 2, mediaType: INDEX_TYPE, manifests });
}

/** A tar of a layout with one image. It also has the `manifest.json` that older versions of Docker need. */
export async function writeLoadable(out: string, layout: LayoutReader, repository: string): Promise<void> {
  const image = onlyEntry(layout);
  const [Config = "", ...Layers] = (await blobsOf(layout, image)).map(({ digest }) => blobName(digest));
  const name = `${repository}:${image.annotations?.[TAG_ANNOTATION]}`;
  // containerd stores this name as it is, and Docker looks names up in their full form.
  const full = parseReference(name);
  const fullName = `${full.registry}/${full.repository}:${full.tag}`;
  const named = { ...image, annotations: { ...image.annotations, "io.containerd.image.name": fullName } };
  const documents = {
    "index.json": { schemaVersion: 2, mediaType: INDEX_TYPE, manifests: [named] },
    "manifest.json": [{ Config, RepoTags: [name], Layers }],
  };
  const files = [...new Set([blobName(image.digest), Config, ...Layers, "oci-layout"])].sort(compareText);
  const members = [
    ...files.map((file) => memberOnDisk(file, layout.pathOf(file))),
    ...Object.entries(documents).map(([file, json]) => memberInMemory(file, Buffer.from(JSON.stringify(json)))),
  ];
  await writeTar(out, members, "none");
}
