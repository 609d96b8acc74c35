import { ZipWriter } from "../archive/zip-writer.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { sha256 } from "../support/digest.ts";
import { Failure } from "../support/failure.ts";
import { installedIdentity } from "../support/installation.ts";
import { type Bootstrap, bootstrapFor } from "./bootstrap-files.ts";
import {
  checkScript,
  chooseDistributions,
  type Distribution,
  declaringPackages,
  sharedNamespaces,
} from "./distributions.ts";
import { buildIndex, marshal, trailer } from "./fast-start.ts";
import { FirstPartyFiles } from "./first-party.ts";
import {
  BOOT,
  type ChosenSettings,
  DEPS_FOLDER,
  INDEX,
  memberName,
  PEX_FORMAT,
  PEX_INFO,
  type PexInput,
  type PexSettings,
  PREAMBLE_CONFIG,
} from "./format.ts";
import { type Launch, preambleConfig, pythonOptions, readPreamble } from "./launch.ts";
import { checkFolders, foldersWithoutInit } from "./packages.ts";
import { checkSettings, dottedName } from "./settings.ts";

/** What goes into a pex. `fileInput` and `readDistribution` make the parts from plain paths. */
export interface PexContents {
  /** Fragments, and plain zips whose members are first-party files. */
  readonly archives?: readonly PexInput[] | undefined;
  /** First-party files. Those that an archive holds are skipped, and other modules are compiled. */
  readonly files?: readonly PexInput[] | undefined;
  readonly distributions?: readonly Distribution[] | undefined;
}

export interface PexRequest extends PexContents {
  /** Compiles the bootstrap and whatever comes without bytecode for it. */
  readonly python: Interpreter;
  readonly launch: Launch;
  readonly settings: ChosenSettings;
  /** Leaves out the source of each first-party module that has bytecode. */
  readonly strip?: boolean | undefined;
  /** The user's cache, which keeps the compiled bootstrap. */
  readonly cacheDir: string;
}

interface WrittenCode {
  readonly code: FirstPartyFiles;
  /** Stands for every first-party member in the pex's hash. */
  readonly identity: readonly unknown[];
}

async function writeCode(pex: ZipWriter, request: PexRequest, wheels: readonly Distribution[]): Promise<WrittenCode> {
  const { archives = [], files = [], python, settings, strip = false } = request;
  const code = new FirstPartyFiles(pex, python, strip);
  for (const root of settings.import_roots ?? []) code.importRoots.add(root);
  for (const archive of archives) code.addArchive(archive);
  const loose = files.filter((file) => code.addFile(file));
  await code.compileRemaining();
  checkFolders(code.names);

  const bare = foldersWithoutInit(code.names.keys(), code.resourcePackages, code.importRoots);
  const shared = sharedNamespaces(
    bare.map(({ importedAs }) => importedAs),
    wheels,
  );
  for (const { path, importedAs } of bare) if (!shared.has(importedAs)) pex.add(`${path}/__init__.py`, "");

  return {
    code,
    identity: [...archives, ...loose].map(({ path, executable, digest }) => [path, executable, digest()]),
  };
}

function mainMember(main: string, code: FirstPartyFiles): string {
  if (code.names.has(memberName(main))) return memberName(main);
  throw new Failure("build", `the main file \`${main}\` is not in the pex`, { hint: "give one Python file as `main`" });
}

function settingsOf(request: PexRequest, code: FirstPartyFiles, wheels: readonly Distribution[]): PexSettings {
  const { settings, launch, python, distributions = [] } = request;
  return {
    plzpex_format: PEX_FORMAT,
    pex_hash: "",
    bytecode: [python.cacheTag],
    ...settings,
    main: settings.main === undefined ? undefined : mainMember(settings.main, code),
    import_roots: [...code.importRoots],
    stripped: code.stripped,
    zip_safe: !code.hasResources && (settings.zip_safe ?? !code.askedToUnpack),
    module_dir: dottedName(settings.module_dir ?? "") || undefined,
    inherit_path: settings.inherit_path ?? (launch.site ? "fallback" : "false"),
    inject_python_args: pythonOptions(launch),
    distributions: Object.fromEntries(wheels.map(({ wheel, input }) => [wheel.fileName, input.digest()])),
    distribution_packages: declaringPackages(distributions),
    build_properties: { plzpex_version: installedIdentity().version },
  };
}

function bootBlock({ firstModule }: Bootstrap, settings: PexSettings, python: Interpreter): Buffer {
  return marshal({ settings, source: firstModule.source, [python.cacheTag]: firstModule.bytecode });
}

/**
 * Writes the pex `out` and gives its settings. Archives and wheels are copied as they are, in constant memory.
 * The same request gives the same bytes. A `Failure` leaves no file.
 */
export async function linkPex(out: string, request: PexRequest): Promise<PexSettings> {
  const { python, launch, settings: chosen } = request;
  checkSettings(chosen);
  const wheels = chooseDistributions(request.distributions ?? []);
  if (chosen.script !== undefined) checkScript(chosen.script, wheels);
  const bootstrap = await bootstrapFor(python, chosen.test !== undefined, request.cacheDir);
  const config = preambleConfig(launch, python, bootstrap.stub, chosen.interpreter_constraints);

  const pex = new ZipWriter(out, { preamble: readPreamble(launch.platform), executable: true });
  try {
    pex.add(PREAMBLE_CONFIG, JSON.stringify(config), { store: true });
    for (const { name, data } of bootstrap.members) pex.addPacked(name, data);
    const { code, identity } = await writeCode(pex, request, wheels);

    const unhashed = settingsOf(request, code, wheels);
    const hashed = [unhashed, config, bootstrap.digest, identity, request.strip ?? false];
    const settings = { ...unhashed, pex_hash: sha256(JSON.stringify(hashed)) };
    pex.add(PEX_INFO, `${JSON.stringify(settings, null, 2)}\n`, { store: true });

    const index = pex.add(INDEX, buildIndex(pex.entries), { store: true });
    const boot = pex.add(BOOT, bootBlock(bootstrap, settings, python), { store: true });
    for (const { wheel, input } of wheels) pex.addFile(DEPS_FOLDER + wheel.fileName, input.realPath, { store: true });
    pex.finish((size) => trailer(size, boot, index));
    return settings;
  } finally {
    pex.discard();
  }
}
