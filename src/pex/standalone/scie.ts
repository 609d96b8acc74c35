// `--scie eager`: a pex that carries its Python.
import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { PexFlags } from "../../cli/pex/flags.ts";
import type { Interpreter } from "../../python/interpreter.ts";
import { Failure } from "../../support/failure.ts";
import { type EmbeddedPython, readEmbedded } from "../embedded.ts";
import { fileInput } from "../format.ts";
import { probe } from "./interpreter-search.ts";

export interface SciePython {
  /** For a pex whose flags name no other target. */
  interpreter(): Promise<Interpreter>;
  /** `compiler` makes the standard library's bytecode, if it has the same version. */
  pack(compiler: Interpreter): Promise<EmbeddedPython>;
}

export function checkScieFlags(flags: PexFlags): void {
  const refuse = (message: string, hint: string): never => {
    throw new Failure("usage", message, { hint });
  };
  if (flags.scie === undefined) {
    const stray = (["scie-python", "scie-only"] as const).find((name) => flags[name]);
    if (stray) refuse(`\`--${stray}\` is for a pex that carries its Python`, "add `--scie eager`");
    return;
  }
  if (flags.scie !== "eager") {
    refuse(`\`--scie\` cannot be \`${flags.scie}\``, "use `eager`: a pex can carry its Python, but not download it");
  }
  if (!flags["scie-python"]) {
    refuse(
      "`--scie eager` needs the Python to carry",
      "give its folder or archive as `--scie-python`; `uv python install 3.13 --install-dir DIR` fetches one",
    );
  }
  if (flags["output-file"] === undefined) refuse("`--scie` makes a file", "name it with `-o`");
}

/** As the pex tool names them: `app.pex` is the ordinary pex, and `app` the one with a Python. */
export function outputsOf(out: string, flags: PexFlags): { plain?: string | undefined; carrying?: string } {
  if (flags.scie === undefined) return { plain: out };
  const carrying = out.replace(/(?<=[^/])\.pex$/, "");
  return { plain: carrying === out || flags["scie-only"] ? undefined : out, carrying };
}

export async function openSciePython(given: string, scratch: string): Promise<SciePython> {
  if (!existsSync(given)) {
    throw new Failure("usage", `\`--scie-python\` needs the folder or archive \`${given}\`, and there is none`);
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
