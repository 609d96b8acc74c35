import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { locate } from "../../action/tool-inputs.ts";
import { Failure } from "../../support/failure.ts";
import { readArguments, required } from "../../tools/tool-arguments.ts";
import { extractArchive, extractFile } from "../extract.ts";

const OPTIONS = {
  strip_prefix: { type: "string", short: "s" },
  out: { type: "string", short: "o" },
  out_file: { type: "string" },
} as const;

export async function extract(call: ToolCall, args: string[]): Promise<void> {
  const { values, positionals } = readArguments("arcat extract", { args, options: OPTIONS, allowPositionals: true });
  const [archive, member] = positionals;
  if (archive === undefined || positionals.length > 2) {
    throw new Failure("usage", "arcat extract takes an archive and, at most, one file in it");
  }
  if (member === undefined) {
    const options = { stripPrefix: values.strip_prefix, shownAs: archive, signal: call.signal };
    return extractArchive(locate(call, archive), resolve(call.dir, values.out ?? "."), options);
  }
  const out = required("arcat extract", "out", values.out ?? values.out_file ?? call.env.OUT);
  return extractFile(locate(call, archive), member, resolve(call.dir, out), archive);
}
