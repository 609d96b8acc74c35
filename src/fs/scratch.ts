import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";

/** Makes a directory in `parent` for `use`, and removes it afterwards. */
export async function withScratch<T>(parent: string, use: (scratch: string) => Promise<T>): Promise<T> {
  mkdirSync(parent, { recursive: true });
  const scratch = mkdtempSync(join(parent, ".plzpex-"));
  try {
    return await use(scratch);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
