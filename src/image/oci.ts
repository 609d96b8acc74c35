// The documents of the OCI image specification, as far as we read and write them.
import { sha256 } from "../fs/digest.ts";
import { Failure } from "../support/failure.ts";
import { type Platform, platformName } from "../support/platform.ts";
import { parseJson } from "../support/text.ts";

export const INDEX_TYPE = "application/vnd.oci.image.index.v1+json";
export const MANIFEST_TYPE = "application/vnd.oci.image.manifest.v1+json";
export const CONFIG_TYPE = "application/vnd.oci.image.config.v1+json";
export const LAYER_TYPE = "application/vnd.oci.image.layer.v1.tar";
export const DOCKER_TYPES = [
  "application/vnd.docker.distribution.manifest.list.v2+json",
  "application/vnd.docker.distribution.manifest.v2+json",
];
export const TAG_ANNOTATION = "org.opencontainers.image.ref.name";

export const DIGEST = /^sha256:[0-9a-f]{64}$/;

interface ImagePlatform {
  readonly architecture: string;
  readonly os: string;
  readonly variant?: string;
}

export interface Descriptor {
  readonly mediaType: string;
  readonly digest: string;
  readonly size: number;
  readonly platform?: ImagePlatform;
  readonly annotations?: Readonly<Record<string, string>>;
}

/** An index has `manifests`; the manifest of one image has the other two. */
export interface Manifest {
  readonly mediaType?: string;
  readonly manifests?: readonly Descriptor[];
  readonly config?: Descriptor;
  readonly layers?: readonly Descriptor[];
}

export interface RunSettings {
  readonly Env?: readonly string[] | null;
  readonly Entrypoint?: readonly string[];
  readonly Cmd?: readonly string[];
  readonly User?: string;
  readonly WorkingDir?: string;
  readonly ExposedPorts?: Readonly<Record<string, object>>;
  readonly Labels?: Readonly<Record<string, string>>;
}

export interface ImageConfig extends ImagePlatform {
  readonly config?: RunSettings | null;
  readonly rootfs: { readonly type: string; readonly diff_ids: readonly string[] };
  readonly history?: readonly object[];
}

/** A layer has two digests: that of its stored bytes, and `diffId`, that of the plain tar. */
export interface Layer {
  readonly descriptor: Descriptor;
  readonly diffId: string;
  /** What the image's history says of it. */
  readonly purpose?: string;
}

export const digestOf = (bytes: Uint8Array): string => `sha256:${sha256(bytes)}`;

export function damagedImage(name: string, fault: string): Failure {
  return new Failure("build", `cannot read the image \`${name}\`: ${fault}`, {
    hint: "check where it came from, and fetch or build it again",
  });
}

export function parseDocument<T extends object>(bytes: Buffer, image: string, what: string): T {
  const document = parseJson(bytes.toString());
  if (typeof document === "object" && document !== null) return document as T;
  throw damagedImage(image, `${what} is not a JSON document`);
}

/** Digests become file names and parts of URLs, so they are checked here, where they come in. */
export function parseManifest(bytes: Buffer, image: string): Manifest {
  const manifest = parseDocument<Manifest>(bytes, image, "a manifest");
  const { manifests, config, layers } = manifest;
  const parts = manifests ?? (Array.isArray(layers) ? [config, ...layers] : undefined);
  if (!Array.isArray(parts)) throw damagedImage(image, "a manifest has neither `manifests` nor `layers`");
  if (!parts.every((part) => DIGEST.test(part?.digest) && Number.isSafeInteger(part.size))) {
    throw damagedImage(image, "a manifest names something without a SHA-256 digest and a size");
  }
  return manifest;
}

export const isFor = (found: ImagePlatform, { os, arch }: Platform): boolean =>
  found.os === os && found.architecture === arch;

export function otherPlatforms(image: string, found: readonly ImagePlatform[], wanted: Platform): Failure {
  const names = new Set(found.filter(({ os }) => os !== "unknown").map((each) => `${each.os}_${each.architecture}`));
  return new Failure("build", `the base \`${image}\` is for ${[...names].join(", ")}, not ${platformName(wanted)}`, {
    hint: "choose a base for that platform, or build with `--arch`",
  });
}
