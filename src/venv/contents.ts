// Chooses an environment's wheels and generated code. Unlike in a pex, version conflicts are only warnings.

import { join } from "node:path";
import type { ToolInput } from "../action/tool.ts";
import type { BuildResult } from "../engine/build-result.ts";
import type { Engine } from "../engine/engine.ts";
import type { Graph } from "../graph/graph.ts";
import { type Input, outputPath, stagedPath } from "../graph/target.ts";
import type { Distribution } from "../pex/distributions.ts";
import { contentsOf } from "../pex/link-inputs.ts";
import { type Interpreter, probeInterpreter } from "../python/interpreter.ts";
import { wheelFits } from "../python/tags.ts";
import { describeTarget } from "../python/target-environment.ts";
import { programOf } from "../run/launch.ts";
import { Failure } from "../support/failure.ts";

export interface VenvContents {
  /** One of each name. */
  readonly distributions: readonly Distribution[];
  /** Maps each generated module's repository path to its file. */
  readonly generated: ReadonlyMap<string, string>;
}

type Warn = (warning: Failure) => void;

async function pathOf(graph: Graph, engine: Engine, tool: Input): Promise<string> {
  if (tool.kind === "file") return tool.realPath;
  if (tool.kind !== "label") return engine.locate(tool.kind === "system" ? tool.path : tool.name);
  const built = await engine.buildOne(await graph.target(tool.label));
  return join(graph.root, outputPath(built.target, programOf(built, tool.annotation)));
}

export async function chooseInterpreter(
  graph: Graph,
  engine: Engine,
  asked?: string,
  named?: Input,
): Promise<Interpreter> {
  const program = asked ?? (named && (await pathOf(graph, engine, named)));
  if (program !== undefined) return probeInterpreter(program, process.env);
  throw new Failure("usage", "there is no Python target to make an environment for", {
    hint: "name a `python_library`, `python_binary` or `python_test`; `plz tidy` writes them",
  });
}

function oneOfEach(offered: readonly Distribution[], python: Interpreter, warn: Warn): Distribution[] {
  const chosen = new Map<string, Distribution>();
  const leftOut = new Map<string, Distribution>();
  for (const each of offered.toSorted((a, b) => Number(a.fallback) - Number(b.fallback))) {
    const earlier = chosen.get(each.wheel.name)?.wheel;
    if (!earlier && wheelFits(each.wheel.tags, python)) chosen.set(each.wheel.name, each);
    else if (!each.fallback) leftOut.set(each.wheel.fileName, each);
  }
  for (const { wheel, input } of leftOut.values()) {
    const taken = chosen.get(wheel.name);
    if (taken?.wheel.version === wheel.version) continue;
    const [reason, hint] = taken
      ? [`\`${taken.input.path}\` gives version ${taken.wheel.version}`, "name the targets that you are working on"]
      : [`it does not fit ${describeTarget(python)}`, "choose another Python with `--python`"];
    const message = `left out ${wheel.name} ${wheel.version} of \`${input.path}\`, since ${reason}`;
    warn(new Failure("build", message, { hint }));
  }
  return [...chosen.values()];
}

export function gatherContents(built: readonly BuildResult[], python: Interpreter, warn: Warn): VenvContents {
  const outputs = new Map<string, ToolInput>();
  for (const { target, entries } of built) {
    for (const entry of entries) {
      if (entry.kind === "file") outputs.set(stagedPath(target, entry.path), { ...entry, digest: () => entry.digest });
    }
  }
  const { distributions = [], files = [] } = contentsOf(outputs, [python]);
  const modules = files.filter(({ path }) => /\.(pyi?|so)$/.test(path));
  return {
    distributions: oneOfEach(distributions, python, warn),
    generated: new Map(modules.map(({ path, realPath }) => [path, realPath])),
  };
}
