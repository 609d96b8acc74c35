import { Failure } from "../support/failure.ts";
import { DIGEST } from "./oci.ts";

/** `registry.example.com/team/app:1.0`, or the same with `@sha256:…`. */
export interface Reference {
  /** With its port, if it has one. */
  readonly registry: string;
  readonly repository: string;
  readonly tag: string | undefined;
  readonly digest: string | undefined;
  /** Written with `http://`. */
  readonly insecure: boolean;
}

/** The registry that Docker assumes. Its API and its credentials go by other names. */
export const HUB = {
  name: "docker.io",
  api: "registry-1.docker.io",
  credentials: "https://index.docker.io/v1/",
} as const;

const NAME_PART = "[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*";
const REFERENCE = new RegExp(
  String.raw`^(?:(https?)://)?(?:((?:localhost|[\w-]+(?:\.[\w-]+)+|\[[\da-f:]+\])(?::\d+)?|[\w-]+:\d+)/)?` +
    String.raw`(${NAME_PART}(?:/${NAME_PART})*)(?::(\w[\w.-]{0,127}))?(?:@(.*))?$`,
);

export function parseReference(text: string): Reference {
  const [, scheme, host = HUB.name, name, tag, digest] = REFERENCE.exec(text) ?? [];
  if (name === undefined || (digest !== undefined && !DIGEST.test(digest)) || !URL.canParse(`https://${host}`)) {
    throw new Failure("usage", `\`${text.replace(/^[^/]*\/\/[^/]*@/, "…@")}\` is not an image reference`, {
      hint: "write it as `REGISTRY/REPOSITORY:TAG` or `REGISTRY/REPOSITORY@sha256:DIGEST`, with the repository in lower case",
    });
  }
  const registry = host === `index.${HUB.name}` ? HUB.name : host;
  const repository = registry === HUB.name && !name.includes("/") ? `library/${name}` : name;
  return { registry, repository, tag, digest, insecure: scheme === "http" };
}
