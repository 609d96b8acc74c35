// An interpreter that a pex carries: a zip of its installation, whose comment describes it.
import { withZip } from "../archive/zip-reader.ts";
import { minorVersion, type PythonTarget } from "../python/target-environment.ts";
import { Failure } from "../support/failure.ts";
import { HOST_PLATFORM, parsePlatform } from "../support/platform.ts";
import type { PexInput } from "./format.ts";

export const EMBEDDED_FORMAT = 1;

export interface InterpreterFacts {
  readonly format: number;
  /** Within the zip, as in `bin/python3.13`. */
  readonly program: string;
  /** As in `3.13`, or `3.13t`. */
  readonly version: string;
  /** Of an ELF program: its processor, as in `arm64`, and the dynamic loader that it needs. */
  readonly arch?: string;
  readonly loader?: string;
}

export interface EmbeddedPython extends InterpreterFacts {
  readonly realPath: string;
  readonly digest: string;
  /** How the preamble's settings name it. */
  readonly candidate: string;
}

/** `packed` is what `packInterpreter` wrote. */
export function readEmbedded(packed: PexInput): EmbeddedPython {
  const facts = JSON.parse(withZip(packed.realPath, (zip) => zip.comment.toString(), packed.path)) as InterpreterFacts;
  const digest = packed.digest();
  return { ...facts, realPath: packed.realPath, digest, candidate: `$PLZ_EMBEDDED/${digest}/${facts.program}` };
}

export function checkEmbedded(
  { version, arch }: InterpreterFacts,
  targets: readonly PythonTarget[],
  platform: string | undefined,
): void {
  const wanted = platform === undefined ? HOST_PLATFORM : parsePlatform(platform);
  if (arch !== undefined && (arch !== wanted.arch || wanted.os === "darwin")) {
    throw new Failure(
      "build",
      `the embedded Python is an ELF program for ${arch}, and the pex is for ${wanted.os}_${wanted.arch}`,
      {
        hint: "embed the one for that platform; in a BUILD file, choose it by `CONFIG.OS` and `CONFIG.ARCH`",
      },
    );
  }
  const versions = targets.map(minorVersion);
  if (!versions.includes(version.replace(/t$/, ""))) {
    throw new Failure("build", `the embedded Python is ${version}, and the pex is for ${versions.join(" and ")}`, {
      hint: `build it for ${version}, or embed another`,
    });
  }
}
