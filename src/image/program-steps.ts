// The steps that install a pex on top of a base.

import { join, posix } from "node:path";
import type { ToolCall } from "../action/tool.ts";
import { inputPath } from "../action/tool-inputs.ts";
import { extractArchive, extractFile } from "../archive/extract.ts";
import { type Member, memberInMemory, memberOnDisk, membersBelow } from "../archive/member.ts";
import { withZip } from "../archive/zip-reader.ts";
import { writeZip } from "../archive/zip-writer.ts";
import { withScratch } from "../fs/scratch.ts";
import { readEmbedded } from "../pex/embedded.ts";
import { EMBEDDED_PYTHON, fileInput, PEX_FORMAT, PEX_INFO } from "../pex/format.ts";
import { readPex } from "../pex/inspect.ts";
import { layOut } from "../pex/installed.ts";
import { linkPex } from "../pex/link.ts";
import { type Interpreter, interpreterOfCall } from "../python/interpreter.ts";
import { DEPS_FOLDER } from "../python/output-names.ts";
import { minorVersion } from "../python/target-environment.ts";
import { Failure } from "../support/failure.ts";
import { userCacheDir } from "../support/user-cache.ts";
import { environmentOf, writeImage } from "./assemble.ts";
import { type FileTree, opaqueMark } from "./file-tree.ts";
import { INSTALLATION_DIR, PROGRAM_DIR, PYTHON_DIR } from "./install-dirs.ts";
import { chooseInterpreter, type ImagePython } from "./interpreter.ts";
import { placeMembers, writeLayer } from "./layer.ts";
import { LayoutWriter } from "./layout.ts";
import type { Layer } from "./oci.ts";
import { type ImageOptions, imageSettings } from "./options.ts";
import { layoutIn, readStepOutput, writeStepOutput } from "./step-output.ts";

const WHEELS = "wheels.zip";
const PYTHON = "python.zip";

/** Extracts the pex's own interpreter and adds it to `tree`. Returns its path in the image. */
async function planEmbedded(pex: string, out: string, tree: FileTree): Promise<string> {
  const packed = join(out, PYTHON);
  await extractFile(pex, EMBEDDED_PYTHON, packed);
  const { program, loader } = readEmbedded(fileInput(PYTHON, packed));
  if (loader && !tree.find(loader)) {
    throw new Failure("build", `the embedded Python needs \`${loader}\`, which the image does not have`, {
      hint: "choose a `base` with that C library, or embed a static Python",
    });
  }
  const path = posix.join(PYTHON_DIR, program);
  await tree.apply([memberInMemory(path, new Uint8Array(), true)]);
  return path;
}

/** Chooses the interpreter and extracts its wheels. Editing the sources does not change the output. */
export async function plan(call: ToolCall, options: ImageOptions): Promise<void> {
  const { tree, config } = readStepOutput<"tree" | "config">(call, options.required("files"));
  const host = await interpreterOfCall(call, options.required("python"));
  const pex = inputPath(call, options.required("pex"));
  const { settings, preamble } = readPex(pex, options.required("pex"));
  const candidates = settings.embedded_python
    ? [await planEmbedded(pex, options.out, tree)]
    : [...new Set([...preamble.interpreters, ...(preamble.fallback_interpreters ?? [])])];
  const python = chooseInterpreter({
    tree,
    platform: options.required("platform"),
    searchPath: environmentOf(config, options.flags.env).get("PATH"),
    candidates,
    settings,
    host,
  });
  writeStepOutput(options.out, { python, tree });
  const distributions = Object.fromEntries(python.wheels.map((name) => [name, settings.distributions?.[name]]));
  const wanted = new Set(python.wheels.map((name) => DEPS_FOLDER + name));
  withZip(pex, (from) =>
    writeZip(join(options.out, WHEELS), (zip) => {
      zip.add(PEX_INFO, JSON.stringify({ plzpex_format: PEX_FORMAT, distributions }));
      for (const entry of from.entries) if (wanted.has(entry.name)) zip.copy(from, entry);
    }),
  );
  if (Number.parseInt(python.version.slice(2), 10) !== host.version[1]) {
    call.stdout(
      `warning: the image has Python ${python.version} and is built with ${minorVersion(host)}, so it gets no bytecode ` +
        `and starts slowly; give python_image \`interpreter = "python${python.version}"\`\n`,
    );
  }
}

interface InstallContext {
  readonly call: ToolCall;
  readonly out: LayoutWriter;
  readonly tree: FileTree;
  readonly python: ImagePython;
  readonly host: Interpreter;
}

async function installContextOf(call: ToolCall, options: ImageOptions): Promise<InstallContext> {
  const { tree, python } = readStepOutput<"tree" | "python">(call, options.required("plan"));
  const host = await interpreterOfCall(call, options.required("python"));
  return { call, out: new LayoutWriter(options.out), tree, python, host };
}

function installedLayer(
  { call, out, tree, python, host }: InstallContext,
  scope: "deps" | "srcs",
  pex: string,
): Promise<Layer> {
  return withScratch(call.dir, async (scratch) => {
    const dir = join(scratch, scope);
    await layOut(scope, pex, dir, {
      at: INSTALLATION_DIR,
      interpreter: python.realPath,
      version: python.version,
      python: host,
    });
    // A base that `python_image` made has another program's installation here.
    const isTaken = scope === "deps" && tree.find(INSTALLATION_DIR) !== undefined;
    const whiteouts: Member[] = isTaken ? [memberInMemory(opaqueMark(INSTALLATION_DIR), new Uint8Array())] : [];
    const members = placeMembers([...whiteouts, ...membersBelow(dir, `${INSTALLATION_DIR}/`)], tree);
    return writeLayer(out, members, scope === "deps" ? "distributions" : "first-party code");
  });
}

function interpreterLayer({ call, out, tree }: InstallContext, packed: string): Promise<Layer> {
  return withScratch(call.dir, async (scratch) => {
    await extractArchive(packed, scratch);
    return writeLayer(out, placeMembers(membersBelow(scratch, `${PYTHON_DIR}/`), tree), "interpreter");
  });
}

export async function deps(call: ToolCall, options: ImageOptions): Promise<void> {
  const [context, planned] = [await installContextOf(call, options), layoutIn(call, options.required("plan"))];
  const interpreter = planned.has(PYTHON) ? [await interpreterLayer(context, planned.pathOf(PYTHON))] : [];
  writeStepOutput(options.out, {
    layers: [...interpreter, await installedLayer(context, "deps", planned.pathOf(WHEELS))],
  });
}

/** The entry point is an empty pex that starts the installed program as the real pex would. */
function entryPointLayer(
  { call, out, tree, python, host }: InstallContext,
  options: ImageOptions,
  name: string,
): Promise<Layer> {
  const { settings, preamble } = readPex(inputPath(call, options.required("pex")));
  return withScratch(call.dir, async (scratch) => {
    const path = join(scratch, "entry.pex");
    await linkPex(path, {
      python: host,
      launch: {
        platform: options.required("platform"),
        interpreters: [python.path],
        interpreterArgs: settings.inject_python_args,
        site: !preamble.interpreter_args?.includes("-S"),
        verbosity: preamble.verbosity,
      },
      settings: { installed: INSTALLATION_DIR },
      compilation: { ...call, env: call.userEnv },
      cacheDir: userCacheDir(call.userEnv),
    });
    return writeLayer(out, placeMembers([memberOnDisk(name, path)], tree), "entry point");
  });
}

/** Makes the layers that an edit changes, and the layout of one platform's image. */
export async function assemble(call: ToolCall, options: ImageOptions): Promise<void> {
  const context = await installContextOf(call, options);
  const entryPoint = posix.join(PROGRAM_DIR, posix.basename(options.required("pex")));
  const layers: Layer[] = [];
  for (const dir of [options.required("base"), options.required("files"), options.required("deps")]) {
    for (const layer of readStepOutput<"layers">(call, dir).layers) {
      await context.out.copyFrom(layoutIn(call, dir), layer.descriptor);
      layers.push(layer);
    }
  }
  layers.push(await entryPointLayer(context, options, entryPoint));
  layers.push(await installedLayer(context, "srcs", inputPath(call, options.required("pex"))));
  const { config } = readStepOutput<"config">(call, options.required("base"));
  context.out.finish(
    writeImage(context.out, config, layers, imageSettings(options, entryPoint)),
    options.required("tag"),
  );
}
