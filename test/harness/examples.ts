import { cpSync } from "node:fs";
import { join } from "node:path";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { tempRepo } from "./repo.ts";

/** A new repository that holds a copy of the named folders of `examples`. */
export function exampleRepo(t, names, options = {}) {
  const repo = tempRepo(t, {}, options);
  for (const name of names) {
    cpSync(join(INSTALL_ROOT, "examples", name), repo.path(`examples/${name}`), { recursive: true });
  }
  return repo;
}
