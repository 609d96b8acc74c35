import { readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { findProgram } from "../../python/interpreter.ts";
import { type Environment, helperScript } from "../../python/locations.ts";
import { type Finished, runProgram } from "../../python/subprocess.ts";
import { describeTarget } from "../../python/target.ts";
import { Failure } from "../../support/failure.ts";
import { buildEnv, buildFailure, type Client, type Fetching, fetchFailure, newScratchDir } from "./client.ts";

/** The exit status of `run_pip.py` when the interpreter has no pip at all. */
const NO_PIP = 86;

async function runPip(fetching: Fetching, args: readonly string[], env: Environment): Promise<Finished> {
  const { python, pipTool, flags, cwd, signal } = fetching;
  const run = (pip: readonly string[]): Promise<Finished> =>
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

export function pipClient(fetching: Fetching, installSettings: Environment): Client {
  const env = buildEnv({ ...fetching.env, ...installSettings });
  return {
    async fetch(wanted, cache) {
      const [lists, dir] = [newScratchDir(fetching), newScratchDir(fetching)];
      // `download` keeps a source archive as published, for its hash; only `wheel` serves directories and git.
      const args = wanted.transitive ? ["wheel", "--wheel-dir", dir] : ["download", "--no-deps", "--dest", dir];
      if (!wanted.transitive && wanted.requirements.some((line) => /\b(git\+|file:)/.test(line))) {
        args.splice(0, 3, "wheel", "--no-deps", "--wheel-dir");
      }
      for (const [kind, lines = []] of [
        ["requirement", wanted.requirements],
        ["constraint", wanted.constraints],
      ] as const) {
        writeFileSync(join(lists, `${kind}s.txt`), lines.join("\n"));
        args.push(`--${kind}`, join(lists, `${kind}s.txt`));
      }
      const result = await runPip(fetching, args, env);
      if (result.status !== 0) throw fetchFailure("pip", wanted, describeTarget(fetching.python), result);
      return readdirSync(dir).map((name) => cache.add(join(dir, name), name));
    },
    async build(source, outDir) {
      const result = await runPip(fetching, ["wheel", "--no-deps", "--wheel-dir", outDir, source], env);
      if (result.status !== 0) throw buildFailure(basename(source), result);
    },
  };
}
