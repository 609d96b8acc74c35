import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Transfer } from "../net/download.ts";
import type { DownloadCache, StoredFile } from "../net/download-cache.ts";
import type { Interpreter } from "../python/interpreter.ts";
import { interpreterFor } from "../python/platforms.ts";
import type { ProgramResult } from "../python/subprocess.ts";
import { wheelFits } from "../python/tags.ts";
import { describeTarget, type PythonTarget } from "../python/target-environment.ts";
import { parseWheelName } from "../python/wheel-name.ts";
import { Failure } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { withoutLogins } from "../support/secret.ts";
import type { BuildSettings } from "./source-build.ts";

/** Where distributions are fetched from, and for which Python. */
export interface FetchContext extends Transfer {
  /** Runs pip, and builds sources. */
  readonly python: Interpreter;
  /** What the distributions must run on, if that is not `python`. */
  readonly target?: PythonTarget;
  /** Relative paths start here, and uv looks for its settings from here upwards. */
  readonly cwd: string;
  /** A directory that the caller removes once it has used the results. */
  readonly scratch: string;
  /** pip's flags, such as `--index-url=…`. */
  readonly flags: readonly string[];
  /** The pip to use, instead of choosing a client. */
  readonly pipTool?: string;
}

export interface FetchRequest {
  /** Lines of a requirements file. */
  readonly requirements: readonly string[];
  readonly constraints?: readonly string[];
  readonly transitive?: boolean;
  /** For a single requirement: the published file must have one of these, each written as `sha256:HEX`. */
  readonly hashes?: readonly string[];
}

/** pip or uv. They own the default index, mirrors and credentials. */
export interface Client {
  readonly name: "pip" | "uv";
  /** One wheel or source archive for each distribution. */
  fetch(wanted: FetchRequest, cache: DownloadCache): Promise<StoredFile[]>;
  /** Builds a source archive or a project's directory, and leaves the one wheel in `outDir`. */
  build(source: string, outDir: string, settings?: BuildSettings): Promise<void>;
}

/** Variables that would make a client or a build see other code than the interpreter's own. */
const MISLEADING = /^(PYTHON(PATH|HOME|STARTUP|INSPECT)|VIRTUAL_ENV|PIP_(REQUIRE_VIRTUALENV|TARGET|PREFIX|USER))$/;

export function clientEnv(env: Environment): Environment {
  const kept = Object.fromEntries(Object.entries(env).filter(([name]) => !MISLEADING.test(name)));
  return { ...kept, NO_COLOR: "1", GIT_TERMINAL_PROMPT: "0" };
}

/** Debugging information and build ids hold the build's directory, which is never the same twice. */
export function buildEnv(env: Environment): Environment {
  const noBuildId = process.platform === "darwin" ? "" : " -Wl,--build-id=none";
  return {
    ...clientEnv(env),
    CFLAGS: `${env.CFLAGS ?? "-O2"} -g0`,
    CXXFLAGS: `${env.CXXFLAGS ?? "-O2"} -g0`,
    LDFLAGS: `${env.LDFLAGS ?? ""}${noBuildId}`,
    PYTHONHASHSEED: "0",
    SOURCE_DATE_EPOCH: "978307200",
  };
}

export const targetOf = ({ target, python }: FetchContext): PythonTarget => target ?? python;

export const withHashes = (requirement: string, { hashes = [] }: FetchRequest): string =>
  [requirement, ...hashes.map((hash) => `--hash=${hash}`)].join(" ");

/** Native code needs the C library that it was compiled against, which a wheel built here does not say. */
const buildsFor = (python: Interpreter, target: PythonTarget): boolean =>
  python.abi === target.abi && isDeepStrictEqual(python.system, target.system);

/** Finds the local Python nearest to the target. Unless it `isExact`, it may build only pure wheels. */
export async function builderFor(context: FetchContext): Promise<{ python: Interpreter; isExact: boolean }> {
  const target = targetOf(context);
  const python = (await interpreterFor(target, context.python, context.env)) ?? context.python;
  return { python, isExact: buildsFor(python, target) };
}

/** Passes on a wheel that `python` built, if it runs on the target. */
export function checkBuilt(wheel: StoredFile, python: Interpreter, target: PythonTarget): StoredFile {
  const { name, version, tags = [] } = parseWheelName(wheel.fileName) ?? {};
  const portable = tags.filter((tag) => tag.endsWith("-any"));
  if (buildsFor(python, target) || wheelFits(portable, target)) return wheel;
  throw new Failure("build", `\`${name}==${version}\` has no wheel for ${describeTarget(target)}`, {
    notes: [{ message: `built from its source here, it gives \`${wheel.fileName}\`` }],
    hint: "build the wheel on such a machine and serve it with `--find-links`, or choose a release that has one",
  });
}

export const newScratchDir = ({ scratch }: FetchContext): string => mkdtempSync(join(scratch, "step-"));

function clientFailure(message: string, { stdout, stderr }: ProgramResult, hint: string): Failure {
  return new Failure("build", withoutLogins(message), { output: withoutLogins(stderr || stdout), hint });
}

export function fetchFailure(
  client: string,
  { requirements }: FetchRequest,
  python: string,
  result: ProgramResult,
): Failure {
  const named = requirements.length === 1 ? `\`${requirements[0]?.split(" --hash=")[0]}\`` : "the requirements";
  const hint = `check the name and version, that they exist for this Python, and ${client}'s index settings`;
  return clientFailure(`${client} cannot fetch ${named} for ${python}`, result, hint);
}

export function buildFailure(source: string, result: ProgramResult): Failure {
  const hint = "install what the build needs, such as a compiler, or choose a release that has a wheel for this Python";
  return clientFailure(`cannot build a wheel from \`${source}\``, result, hint);
}
