// Writes dist/identity.json, which says what each part of an installation is, for the keys of actions and caches.
import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { digestFile, sha256 } from "../src/fs/digest.ts";
import { filesBelow, writeFileAtomically } from "../src/fs/read-write.ts";
import { IDENTITY_FILE, type Identity, INSTALL_ROOT, PREAMBLE_SOURCES } from "../src/support/installation.ts";

const PROGRAMS = "src/tools/programs";

const { version, dependencies } = JSON.parse(readFileSync(join(INSTALL_ROOT, "package.json"), "utf8")) as {
  version: string;
  dependencies: Record<string, string>;
};

/** Of the files in `dist` whose paths from there match. */
function digestOfDist(pattern: RegExp): string {
  const files = [...filesBelow(dirname(IDENTITY_FILE))].filter(
    ([name, path]) => path !== IDENTITY_FILE && pattern.test(name),
  );
  return sha256(JSON.stringify(files.map(([name, path]) => [name, digestFile(path)]).sort()));
}

/** The folders are given from the installation's root. */
export function digestOfFolders(folders: readonly string[]): string {
  const files = folders.flatMap((folder) =>
    Array.from(filesBelow(join(INSTALL_ROOT, folder)), ([name, path]) => [`${folder}/${name}`, digestFile(path)]),
  );
  return sha256(JSON.stringify(files.sort()));
}

/** Each tool is bundled alone and without names or comments, so its digest changes only with code that it can run. */
export async function identifyTools(options: BuildOptions): Promise<Identity["tools"]> {
  const { outputFiles, metafile } = await build({
    ...options,
    entryPoints: [...filesBelow(join(INSTALL_ROOT, PROGRAMS)).keys()].sort().map((name) => `${PROGRAMS}/${name}`),
    outdir: "tools",
    minify: true,
    write: false,
    metafile: true,
  });
  const tools = outputFiles.map(({ path, text }) => {
    const sources = Object.keys(metafile.outputs[`tools/${basename(path)}`]?.inputs ?? {}).join("\n");
    const packages = Object.entries(dependencies).filter(([name]) => text.includes(`"${name}"`));
    const parts = [
      text,
      packages,
      /^src\/python\//m.test(sources) && digestOfDist(/^helpers\//),
      /^src\/pex\/(bootstrap-files|installed)\.ts/m.test(sources) && digestOfDist(/^bootstrap\//),
      /^src\/pex\/link\.ts/m.test(sources) && version,
    ];
    const usesPreamble = /^src\/pex\/preambles\.ts/m.test(sources);
    return [basename(path, ".js"), { digest: sha256(JSON.stringify(parts)), usesPreamble }] as const;
  });
  return Object.fromEntries(tools);
}

/** Call it after any change to `dist`. Without `tools`, they are as the last bundling found them. */
export function stampIdentity(tools = (JSON.parse(readFileSync(IDENTITY_FILE, "utf8")) as Identity).tools): void {
  const platforms = [...filesBelow(dirname(IDENTITY_FILE)).keys()].flatMap(
    (name) => /^preambles\/(\w+)$/.exec(name)?.[1] ?? [],
  );
  const preambles = platforms
    .sort()
    .map((name) => [name, digestOfDist(new RegExp(`^preambles/${name}(\\.embedding)?$`))]);
  const identity: Identity = {
    version,
    digest: digestOfDist(/./),
    portable: digestOfDist(/^(?!preambles\/)/),
    tools,
    preambles: Object.fromEntries(preambles),
    preambleSources: digestOfFolders([...PREAMBLE_SOURCES, "plugins/cc"]),
  };
  writeFileAtomically(IDENTITY_FILE, JSON.stringify(identity));
}
