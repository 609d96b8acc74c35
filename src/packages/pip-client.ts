import { readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import type { DownloadCache, StoredFile } from "../net/download-cache.ts";
import { findProgram } from "../python/interpreter.ts";
import { type ProgramResult, runProgram } from "../python/subprocess.ts";
import { compatibleTags } from "../python/tags.ts";
import { describeTarget, type PythonTarget } from "../python/target-environment.ts";
import { Failure } from "../support/failure.ts";
import { helperScript } from "../support/installation.ts";
import type { Environment } from "../support/platform.ts";
import {
  buildEnv,
  buildFailure,
  type Client,
  type FetchContext,
  type FetchRequest,
  fetchFailure,
  newScratchDir,
  targetOf,
  withHashes,
} from "./client.ts";

/** The exit status of `run_pip.py` when the interpreter has no pip at all. */
const NO_PIP = 86;
/** Older releases of pip refuse a name before a URL that has no host. */
const NAME_OF_LOCAL_CHECKOUT = /^[\w.-]+ @ (?=git\+file:)/;

async function runPip(context: FetchContext, args: readonly string[], env: Environment): Promise<ProgramResult> {
  const { python, pipTool, flags, cwd, signal } = context;
  const run = (pip: readonly string[]): Promise<ProgramResult> =>
    runProgram([...pip, ...args, "--quiet", "--no-input", "--disable-pip-version-check", ...flags], {
      env,
      cwd,
      signal,
    });
  if (pipTool) return run([pipTool]);
  const result = await run([python.executable, helperScript("run_pip")]);
  if (result.status !== NO_PIP) return result;
  const another = findProgram("pip3", env.PATH) ?? findProgram("pip", env.PATH);
  if (another) return run([another, "--python", python.executable]);
  throw new Failure("build", `fetching packages needs uv or pip, and \`${python.executable}\` has no pip`, {
    hint: "install uv, or your system's package for pip, such as `python3-pip`",
  });
}

/** pip then takes only wheels, unless it has no dependencies to follow. */
function targetArguments(target: PythonTarget): string[] {
  const tags = compatibleTags(target).map((tag) => tag.split("-"));
  const each = (flag: string, part: number): string[] => [...new Set(tags.map((tag) => `--${flag}=${tag[part]}`))];
  const implementation = target.implementation === "pypy" ? "pp" : "cp";
  return [
    `--python-version=${target.version.join(".")}`,
    `--implementation=${implementation}`,
    ...each("abi", 1),
    ...each("platform", 2),
  ];
}

function commandFor(wanted: FetchRequest, context: FetchContext, dir: string): string[] {
  const target = targetOf(context);
  const alone = wanted.transitive ? [] : ["--no-deps"];
  if (target !== context.python) {
    return [
      "download",
      "--dest",
      dir,
      ...(wanted.transitive ? ["--only-binary=:all:"] : alone),
      ...targetArguments(target),
    ];
  }
  // `download` keeps a source archive as published, for its hash; only `wheel` serves directories and checkouts.
  const builds = wanted.transitive || wanted.requirements.some((line) => /\b((git|hg|svn|bzr)\+|file:)/.test(line));
  return [...(builds ? ["wheel", "--wheel-dir"] : ["download", "--dest"]), dir, ...alone];
}

export function pipClient(context: FetchContext, installSettings: Environment): Client {
  const env = buildEnv({ ...context.env, ...installSettings });
  const target = targetOf(context);
  const fetchOnce = async (wanted: FetchRequest, cache: DownloadCache): Promise<StoredFile[]> => {
    const [lists, dir] = [newScratchDir(context), newScratchDir(context)];
    const args = commandFor(wanted, context, dir);
    for (const [kind, lines = []] of [
      ["requirement", wanted.requirements.map((line) => withHashes(line.replace(NAME_OF_LOCAL_CHECKOUT, ""), wanted))],
      ["constraint", wanted.constraints],
    ] as const) {
      writeFileSync(join(lists, `${kind}s.txt`), lines.join("\n"));
      args.push(`--${kind}`, join(lists, `${kind}s.txt`));
    }
    const result = await runPip(context, args, env);
    if (result.status !== 0) throw fetchFailure("pip", wanted, describeTarget(target), result);
    return readdirSync(dir).map((name) => cache.add(join(dir, name), name));
  };
  return {
    name: "pip",
    async fetch(wanted, cache) {
      if (target === context.python) return fetchOnce(wanted, cache);
      const { withTargetMarkers } = await import("./target-markers.ts");
      return withTargetMarkers(wanted, target, (corrected) => fetchOnce(corrected, cache));
    },
    async build(source, outDir, given) {
      const all = given ? [...given.sharedConfigSettings, ...given.configSettings] : [];
      const settings = all.map((setting) => `--config-settings=${setting}`);
      const result = await runPip(context, ["wheel", "--no-deps", "--wheel-dir", outDir, ...settings, source], env);
      if (result.status !== 0) throw buildFailure(basename(source), result);
    },
  };
}
