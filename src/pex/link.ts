import { checkFolders, foldersWithoutInit } from "../archive/python-packages.ts";
import { ZipWriter } from "../archive/zip-writer.ts";
import { sha256 } from "../fs/digest.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { DEPS_FOLDER } from "../python/output-names.ts";
import { minorVersion, type PythonTarget } from "../python/target-environment.ts";
import { Failure } from "../support/failure.ts";
import { installedIdentity } from "../support/installation.ts";
import { type Bootstrap, bootstrapFor } from "./bootstrap-files.ts";
import { checkScript, type Distribution, declaringPackages, sharedNamespaces } from "./distributions.ts";
import { checkEmbedded, type EmbeddedPython } from "./embedded.ts";
import { buildIndex, marshal, trailer } from "./fast-start.ts";
import { FirstPartyFiles } from "./first-party.ts";
import {
  BOOT,
  type ChosenSettings,
  dottedName,
  EMBEDDED_PYTHON,
  INDEX,
  memberName,
  PEX_FORMAT,
  PEX_INFO,
  type PexInput,
  type PexSettings,
  PREAMBLE_CONFIG,
} from "./format.ts";
import { checkSettings } from "./interpreter-constraints.ts";
import { type Launch, preambleConfig, pythonOptions } from "./launch.ts";
import { checkNativeModules } from "./native-modules.ts";
import { type Compilation, preambleFor } from "./preambles.ts";
import { type ChosenWheels, chooseWheels } from "./variants.ts";

/** What goes into a pex. `fileInput` and `readDistribution` make the parts from plain paths. */
export interface PexContents {
  /** Fragments, and plain zips whose members are first-party files. */
  readonly archives?: readonly PexInput[];
  /** First-party files. Those that an archive holds are skipped, and other modules are compiled. */
  readonly files?: readonly PexInput[];
  readonly distributions?: readonly Distribution[];
}

interface PexRequest extends PexContents {
  /** Compiles the bootstrap and whatever comes without bytecode for it. */
  readonly python: Interpreter;
  /** What the pex is meant for, if not `python`. There is bytecode only if one of them can read `python`'s. */
  readonly targets?: readonly PythonTarget[];
  readonly launch: Launch;
  readonly settings: ChosenSettings;
  /** Leaves out the source of each first-party module that has bytecode. */
  readonly strip?: boolean;
  /** An interpreter to carry, which becomes the first candidate. One of the targets must have its version. */
  readonly embed?: EmbeddedPython;
  /** The user's cache, which keeps the compiled bootstrap. */
  readonly cacheDir: string;
  /** Give this if `launch.platform` may be another than this machine's. */
  readonly compilation?: Compilation;
}

interface WrittenCode {
  readonly code: FirstPartyFiles;
  /** The folders that were given an empty `__init__.py`. */
  readonly implicitPackages: readonly string[];
  /** Stands for every first-party member in the pex's hash. */
  readonly identity: readonly unknown[];
}

const hasBytecode = ({ python, targets = [python] }: PexRequest): boolean =>
  targets.some(({ abi }) => abi === python.abi);

function checkStripping({ python, targets = [] }: PexRequest, stripped: boolean): void {
  const other = stripped && targets.find(({ abi }) => abi !== python.abi);
  if (!other) return;
  const message = `stripped code runs only on the Python ${minorVersion(python)} that compiles it, not on ${minorVersion(other)}`;
  throw new Failure("build", message, {
    hint: "remove `strip`, or give one `python_version` and an `interpreter` of that version",
  });
}

async function writeCode(pex: ZipWriter, request: PexRequest, wheels: readonly Distribution[]): Promise<WrittenCode> {
  const { archives = [], files = [], python, settings, strip = false } = request;
  const code = new FirstPartyFiles(pex, hasBytecode(request) ? python : undefined, strip);
  for (const root of settings.import_roots ?? []) code.importRoots.add(root);
  for (const archive of archives) code.addArchive(archive);
  const loose = files.filter((file) => code.addFile(file));
  await code.compileRemaining();
  checkStripping(request, strip || code.stripped);
  checkFolders(code.names);
  if (request.targets) checkNativeModules(code.names, request.targets);

  const bare = foldersWithoutInit(code.names.keys(), code.resourcePackages, code.importRoots);
  const shared = sharedNamespaces(
    bare.map(({ importedAs }) => importedAs),
    wheels,
  );
  const implicitPackages = bare.filter(({ importedAs }) => !shared.has(importedAs)).map(({ path }) => path);
  for (const path of implicitPackages) pex.add(`${path}/__init__.py`, "");

  return {
    code,
    implicitPackages,
    identity: [...archives, ...loose].map(({ path, executable, digest }) => [path, executable, digest()]),
  };
}

function mainMember(main: string, code: FirstPartyFiles): string {
  if (code.names.has(memberName(main))) return memberName(main);
  throw new Failure("build", `the main file \`${main}\` is not in the pex`, { hint: "give one Python file as `main`" });
}

function settingsOf(request: PexRequest, code: FirstPartyFiles, { wheels, variants }: ChosenWheels): PexSettings {
  const { settings, launch, python, distributions = [] } = request;
  return {
    plzpex_format: PEX_FORMAT,
    pex_hash: "",
    bytecode: hasBytecode(request) ? [python.cacheTag] : [],
    ...settings,
    main: settings.main === undefined ? undefined : mainMember(settings.main, code),
    import_roots: [...code.importRoots],
    stripped: code.stripped,
    zip_safe: !code.hasResources && (settings.zip_safe ?? !code.askedToUnpack),
    module_dir: dottedName(settings.module_dir ?? "") || undefined,
    inherit_path: settings.inherit_path ?? (launch.site ? "fallback" : "false"),
    // Tests often run their project's scripts by name, as they can under `uv run`.
    venv_bin_path:
      settings.venv_bin_path ?? (settings.test && (settings.test.runner === "pytest" ? "prepend" : "append")),
    inject_python_args: pythonOptions(launch),
    distributions: Object.fromEntries(wheels.map(({ wheel, input }) => [wheel.fileName, input.digest()])),
    variants,
    distribution_packages: declaringPackages(distributions),
    embedded_python: request.embed?.digest,
    // The runner that tests share is in all their keys, which an upgrade must not change for nothing.
    build_properties: settings.test?.runs_plans ? {} : { plzpex_version: installedIdentity().version },
  };
}

function bootBlock({ firstModule }: Bootstrap, settings: PexSettings): Buffer {
  const bytecode = Object.fromEntries(settings.bytecode.map((tag) => [tag, firstModule.bytecode]));
  return marshal({ settings, source: firstModule.source, ...bytecode });
}

/**
 * Writes the pex `out` and gives its settings. Archives and wheels are copied as they are, in constant memory.
 * The same request gives the same bytes. A `Failure` leaves no file.
 */
export async function linkPex(out: string, request: PexRequest): Promise<PexSettings> {
  const { python, targets, embed, settings: chosen } = request;
  if (embed) checkEmbedded(embed, targets ?? [python], request.launch.platform);
  const launch = embed
    ? { ...request.launch, interpreters: [embed.candidate, ...request.launch.interpreters] }
    : request.launch;
  checkSettings(chosen);
  const choice = chooseWheels(request.distributions ?? [], targets);
  const { wheels } = choice;
  if (chosen.script !== undefined) checkScript(chosen.script, wheels);
  const bootstrap = await bootstrapFor(python, chosen.test !== undefined, request.cacheDir);
  const config = preambleConfig(launch, python, targets ?? [python], bootstrap.stub, chosen.interpreter_constraints);

  const preamble = await preambleFor(launch.platform, embed !== undefined, request.compilation);
  const pex = new ZipWriter(out, { preamble, executable: true });
  try {
    pex.add(PREAMBLE_CONFIG, JSON.stringify(config), { store: true });
    for (const { name, data } of bootstrap.members) {
      if (hasBytecode(request) || !name.endsWith(".pyc")) pex.addPacked(name, data);
    }
    const { code, implicitPackages, identity } = await writeCode(pex, request, wheels);

    const test = chosen.test?.srcs ? { ...chosen.test, packages: implicitPackages } : chosen.test;
    const unhashed = { ...settingsOf(request, code, choice), test };
    const hashed = [unhashed, config, bootstrap.digest, identity, request.strip ?? false];
    const settings = { ...unhashed, pex_hash: sha256(JSON.stringify(hashed)) };
    pex.add(PEX_INFO, `${JSON.stringify(settings, null, 2)}\n`, { store: true });

    const index = pex.add(INDEX, buildIndex(pex.entries), { store: true });
    const boot = pex.add(BOOT, bootBlock(bootstrap, settings), { store: true });
    for (const { wheel, input } of wheels) pex.addFile(DEPS_FOLDER + wheel.fileName, input.realPath, { store: true });
    if (embed) pex.addFile(EMBEDDED_PYTHON, embed.realPath, { store: true });
    pex.finish((size) => trailer(size, boot, index));
    return settings;
  } finally {
    pex.discard();
  }
}
