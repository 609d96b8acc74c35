// `--scie eager`: a pex that carries its Python.
import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Interpreter } from "../../python/interpreter.ts";
import { Failure } from "../../support/failure.ts";
import { type EmbeddedPython, readEmbedded } from "../embedded.ts";
import { fileInput } from "../format.ts";
import { probe } from "./interpreter-search.ts";

export interface SciePython {
  /** The pex is built for this interpreter if no other is named. */
  interpreter(): Promise<Interpreter>;
  /** `compiler` makes the standard library's bytecode, if it has the same version. */
  pack(compiler: Interpreter): Promise<EmbeddedPython>;
}

export async function openSciePython(given: string, scratch: string): Promise<SciePython> {
  if (!existsSync(given)) {
    throw new Failure("usage", `\`--scie-python\` needs the folder or archive \`${given}\`, and there is none`, {
      hint: "fetch one with `uv python install 3.13 --install-dir DIR`",
    });
  }
  const { packInterpreter, programIn } = await import("../pack-interpreter.ts");
  const isFolder = statSync(given).isDirectory();
  const dir = isFolder ? resolve(given) : join(scratch, "python");
  if (!isFolder) await (await import("../../archive/extract.ts")).extractArchive(given, dir);
  const program = programIn(dir, given);
  return {
    interpreter: () =>
      probe(program, process.env, "if it is for another machine, describe that machine with `--platform`"),
    async pack(compiler) {
      const packed = join(scratch, "python.zip");
      await packInterpreter(packed, dir, compiler, given);
      return readEmbedded(fileInput("python.zip", packed));
    },
  };
}
