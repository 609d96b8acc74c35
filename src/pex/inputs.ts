import { statSync } from "node:fs";
import { digestFile } from "../fs/digest.ts";
import type { PexInput } from "./format.ts";

/** The file at `realPath`, to be packed as `path`. */
export function fileInput(path: string, realPath: string): PexInput {
  let digest: string | undefined;
  const executable = (statSync(realPath).mode & 0o100) !== 0;
  return { path, realPath, executable, digest: () => (digest ??= digestFile(realPath)) };
}
