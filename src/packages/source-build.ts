// Gives the build of a source archive the settings that a project has for it, in ways that both pip and uv obey.
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { readSourceIfPresent } from "../fs/read-write.ts";
import type { Environment } from "../support/platform.ts";

export interface BuildSettings {
  /** Requirements of the build, beyond those that the package declares. */
  readonly requires: readonly string[];
  /** Without isolation, `requires` takes the place of what the package declares. */
  readonly isIsolated: boolean;
  /** They limit the versions of the build's requirements. */
  readonly constraints: readonly string[];
  readonly variables: Readonly<Record<string, string>>;
  /** For the build back end, each as `KEY=VALUE`. */
  readonly configSettings: readonly string[];
  /** Those that are for every package. uv reads them from the project by itself. */
  readonly sharedConfigSettings: readonly string[];
}

/** What installers assume of a package that names no back end. */
export const DEFAULT_BUILD_SYSTEM = {
  "build-backend": "setuptools.build_meta:__legacy__",
  requires: ["setuptools>=40.8.0"],
};

/** `scratch` is an empty directory. */
export function buildVariables({ constraints, variables }: BuildSettings, scratch: string): Environment {
  if (constraints.length === 0) return variables;
  const path = join(scratch, "constraints.txt");
  writeFileSync(path, constraints.join("\n"));
  // A URL, because both clients split these variables at blanks.
  const { href } = pathToFileURL(path);
  return { UV_BUILD_CONSTRAINT: href, PIP_CONSTRAINT: href, PIP_BUILD_CONSTRAINT: href, ...variables };
}

/** Neither client has a flag that adds to a build's requirements, so this rewrites the archive to declare them. */
export async function withBuildRequirements(
  archive: string,
  subdirectory: string | undefined,
  { requires, isIsolated }: BuildSettings,
  scratch: string,
): Promise<string> {
  if (isIsolated && requires.length === 0) return archive;
  const [{ extractArchive }, { membersBelow }, { writeTar }, { parseToml }, { stringify }] = await Promise.all([
    import("../archive/extract.ts"),
    import("../archive/member.ts"),
    import("../archive/tar.ts"),
    import("../python/toml.ts"),
    import("smol-toml"),
  ]);
  const tree = join(scratch, "tree");
  await extractArchive(archive, tree);
  const [top = "", another] = readdirSync(tree);
  const path = join(tree, another === undefined ? top : "", subdirectory ?? "", "pyproject.toml");
  const project = parseToml(readSourceIfPresent(path) ?? { path, text: "" });
  const given = project.table("build-system");
  const declared = isIsolated ? (given?.texts("requires") ?? DEFAULT_BUILD_SYSTEM.requires) : [];
  const system = { ...DEFAULT_BUILD_SYSTEM, ...given?.toJSON(), requires: [...declared, ...requires] };
  writeFileSync(path, stringify(project.with({ "build-system": system }).toJSON()));
  const rewritten = join(scratch, archive.replace(/^.*\/|\.(zip|tgz|tar\.\w+)$/g, "").concat(".tar.gz"));
  await writeTar(rewritten, membersBelow(tree), "gzip");
  return rewritten;
}
