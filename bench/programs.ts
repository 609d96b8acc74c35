// Programs with third-party packages, built from a folder of wheels so that no network is timed.
import { readdirSync } from "node:fs";
import { delimiter, dirname } from "node:path";
import { wheelhouse } from "../test/harness/downloads.ts";
import { pythonTool } from "../test/harness/python-tools.ts";
import type { NewWorkspace } from "./measure.ts";
import { plz, type Workspace } from "./workspace.ts";

export const WEB = ["requests==2.32.5", "click==8.1.8", "rich==14.2.0"];
export const SCIENCE = ["pandas==2.3.3", "scipy==1.15.3"];

export const HELLO = 'print("Hello, world!")\n';
export const USE_WEB = `import click\nimport requests\nimport rich.console\n\n${HELLO}`;
export const USE_SCIENCE = `import pandas\nimport scipy.linalg\n\n${HELLO}`;

export interface Program {
  readonly space: Workspace;
  /** Every distribution, as `name==version`. */
  readonly pins: string[];
  /** Builds `pex` from the BUILD file. */
  readonly build: string[];
  readonly pex: string;
  /** Arguments that make either `pex` or `plz pex` build the program into `out`. */
  pexArguments(out: string): string[];
}

/** The source is `app/main.py`. */
export function program(workspace: NewWorkspace, requirements: string[], source: string): Program {
  const wheels = requirements.length > 0 ? wheelhouse(requirements) : undefined;
  const releases = (wheels ? readdirSync(wheels) : []).map((file) => file.split("-"));
  const libraries = releases.map(([name, version]) => `pip_library(name = "${name}", version = "${version}")\n`);
  const deps = JSON.stringify(releases.map(([name]) => `:${name}`));
  const space = workspace({
    ".plzconfig": "",
    BUILD: `${libraries.join("")}python_binary(name = "program", main = "app/main.py", deps = ${deps})\n`,
    "app/main.py": source,
  });
  if (wheels) {
    const PATH = [space.env.PATH, dirname(pythonTool("uv"))].join(delimiter);
    Object.assign(space.env, { PATH, PIP_NO_INDEX: "1", PIP_FIND_LINKS: wheels });
  }
  return {
    space,
    pins: releases.map(([name, version]) => `${name}==${version}`),
    build: plz("build", "//:program"),
    pex: space.path("plz-out/bin/program.pex"),
    pexArguments: (out) => [...requirements, "--no-index", "-f", wheels ?? ".", "-D", "app", "-m", "main", "-o", out],
  };
}
