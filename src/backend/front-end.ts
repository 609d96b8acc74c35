// Builds a project's folder with its own back end. Neither pip nor uv would say which files the build reads, and pip
// makes no source archive. The build's isolated environment is a pex of its requirements.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readFileIfPresent, readSourceIfPresent } from "../fs/read-write.ts";
import { buildEnv, builderFor, type FetchContext, newScratchDir } from "../packages/client.ts";
import { PackageSource } from "../packages/package-source.ts";
import { type BuildSettings, DEFAULT_BUILD_SYSTEM } from "../packages/source-build.ts";
import { readDistribution } from "../pex/distributions.ts";
import { fileInput } from "../pex/format.ts";
import { linkPex } from "../pex/link.ts";
import { runProgram } from "../python/subprocess.ts";
import { parseToml } from "../python/toml.ts";
import { Failure } from "../support/failure.ts";
import { helperScript } from "../support/installation.ts";
import type { Environment } from "../support/platform.ts";
import { withoutLogins } from "../support/secret.ts";
import { splitAssignment } from "../support/text.ts";
import { userCacheDir } from "../support/user-cache.ts";

/** Of the user's variables, those that find programs, caches and the network. Others could shape the result unseen. */
const HOST_VARIABLE =
  /^(PATH|HOME|USER|TMPDIR|PEX_ROOT|SDKROOT|(XDG|CARGO|RUSTUP|SSL|S?CCACHE)_\w+|\w+_(PROXY|proxy))$/;

export interface BuildRequest {
  readonly context: FetchContext;
  readonly settings: BuildSettings;
  /** The project's folder, absolute. */
  readonly dir: string;
  /** Its name in messages. */
  readonly shownAs: string;
  /** The files, absolute, whose reading is reported in `placeholdersRead`. */
  readonly placeholders?: readonly string[];
}

function configSettingsOf({ sharedConfigSettings, configSettings }: BuildSettings): Record<string, string | string[]> {
  const values: Record<string, string | string[]> = {};
  for (const [key, value] of [...sharedConfigSettings, ...configSettings].map(splitAssignment))
    values[key] = Object.hasOwn(values, key) ? [values[key] ?? [], value].flat() : value;
  return values;
}

export class FrontEnd {
  readonly placeholdersRead = new Set<string>();
  readonly #request: BuildRequest;
  readonly #system: { backend: string; backend_path: readonly string[]; requires: readonly string[] };

  constructor(request: BuildRequest) {
    const { dir, shownAs } = request;
    const file = readSourceIfPresent(join(dir, "pyproject.toml"), join(shownAs, "pyproject.toml"));
    if (!file && !readFileIfPresent(join(dir, "setup.py"))) {
      throw new Failure("build", `\`${shownAs}\` has neither a pyproject.toml nor a setup.py`, {
        hint: "move the rule to the BUILD file in the project's folder",
      });
    }
    const table = file && parseToml(file).table("build-system");
    this.#request = request;
    this.#system = {
      backend: table?.text("build-backend") ?? DEFAULT_BUILD_SYSTEM["build-backend"],
      backend_path: table?.texts("backend-path") ?? [],
      requires: table?.texts("requires") ?? DEFAULT_BUILD_SYSTEM.requires,
    };
  }

  /** Gives the path of the file. */
  async build(kind: "wheel" | "sdist"): Promise<string> {
    const { context, settings } = this.#request;
    const given = configSettingsOf(settings);
    const config = Object.keys(given).length > 0 ? given : null;
    const declared = [...this.#system.requires, ...settings.requires];
    const first = await this.#environment(declared);
    const more = (await this.#call(first, `get_requires_for_build_${kind}`, [config])) as string[];
    const pex = more.length > 0 ? await this.#environment([...declared, ...more]) : first;
    const out = newScratchDir(context);
    return join(out, String(await this.#call(pex, `build_${kind}`, [out, config])));
  }

  async #environment(requirements: readonly string[]): Promise<string> {
    const { context, settings } = this.#request;
    const { python } = await builderFor(context);
    const source = new PackageSource({ ...context, python, target: undefined });
    const wanted = { requirements, constraints: settings.constraints, transitive: true };
    const files = requirements.length > 0 ? await source.fetch(wanted) : [];
    const wheels = await Promise.all(files.map((file) => source.asWheel(file)));
    const pex = join(newScratchDir(context), "build.pex");
    await linkPex(pex, {
      distributions: wheels.flatMap(({ fileName, path }) => readDistribution(fileInput(fileName, path)) ?? []),
      python,
      launch: { interpreters: [python.executable] },
      settings: { venv_bin_path: "prepend" },
      cacheDir: userCacheDir(context.env),
    });
    return pex;
  }

  #variables(): Environment {
    const { context, settings } = this.#request;
    const host = Object.fromEntries(Object.entries(context.env).filter(([name]) => HOST_VARIABLE.test(name)));
    const fixed = { LC_ALL: "C.UTF-8", PEX_IGNORE_RCFILES: "1", PYTHONDONTWRITEBYTECODE: "1" };
    return buildEnv({ ...host, ...fixed, ...settings.variables });
  }

  async #call(pex: string, hook: string, args: readonly unknown[]): Promise<unknown> {
    const { context, dir, shownAs, placeholders = [] } = this.#request;
    const scratch = newScratchDir(context);
    const [question, answer] = [join(scratch, "call.json"), join(scratch, "answer.json")];
    writeFileSync(question, JSON.stringify({ ...this.#system, hook, args, placeholders, answer }));
    const options = { env: this.#variables(), cwd: dir, signal: context.signal };
    const { status, stdout, stderr } = await runProgram([pex, helperScript("call_backend"), question], options);
    const { result, read = [] } = JSON.parse(readFileIfPresent(answer)?.toString() || "{}");
    for (const path of read) this.placeholdersRead.add(path);
    if (status === 0) return result;
    throw new Failure("build", `\`${this.#system.backend}\` cannot build \`${shownAs}\``, {
      output: withoutLogins(stdout + stderr).replaceAll(`${dir}/`, shownAs === "." ? "" : `${shownAs}/`),
      hint: "correct that, or install what the build needs, such as a compiler; if it reads files outside the project, add them to the rule's `folders`",
    });
  }
}
