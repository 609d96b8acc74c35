import { join } from "node:path";
import { HELPERS_DIR } from "../support/installation.ts";

/** One of the scripts in `helpers`, as installed. */
export function helperScript(name: string): string {
  return join(HELPERS_DIR, `${name}.py`);
}
