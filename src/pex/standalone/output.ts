// Moves a finished pex into place by renaming, so that a failure or a running copy keeps the old one.
import { chmodSync, existsSync, readFileSync, renameSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporarySibling } from "../../fs/read-write.ts";
import { Failure } from "../../support/failure.ts";
import { PEX_INFO } from "../format.ts";

/** Refuses to replace a folder that is not a pex. */
export function checkOutput(out: string): void {
  if (!statSync(out, { throwIfNoEntry: false })?.isDirectory() || existsSync(join(out, PEX_INFO))) return;
  throw new Failure("usage", `\`${out}\` is a folder, and not a pex that could be replaced`, {
    hint: `name the file to write, as in \`-o ${join(out, "app.pex")}\``,
  });
}

/** The folder runs as `python3 DIR`, and by its two programs, as the pex tool's does. */
async function unpack(pex: string, dir: string, interpreter: string): Promise<void> {
  const { extractArchive } = await import("../../archive/extract.ts");
  await extractArchive(pex, dir);
  const main = join(dir, "__main__.py");
  const shebang = interpreter.includes("/") ? interpreter : `/usr/bin/env ${interpreter}`;
  writeFileSync(main, `#!${shebang}\n${readFileSync(main, "utf8")}`);
  chmodSync(main, 0o755);
  if (!existsSync(join(dir, "pex"))) symlinkSync("__main__.py", join(dir, "pex"));
}

/** `write` makes the pex as one file. With `folderFor`, an interpreter, the output is that file unpacked. */
export async function writeOutput(
  out: string,
  write: (path: string) => Promise<void>,
  folderFor?: string,
): Promise<void> {
  const [file, folder] = [temporarySibling(out), temporarySibling(out)];
  try {
    await write(file);
    if (folderFor !== undefined) await unpack(file, folder, folderFor);
    const isFolder = statSync(out, { throwIfNoEntry: false })?.isDirectory();
    if (isFolder || folderFor !== undefined) rmSync(out, { recursive: true, force: true });
    renameSync(folderFor === undefined ? file : folder, out);
  } finally {
    for (const path of [file, folder]) rmSync(path, { recursive: true, force: true });
  }
}
