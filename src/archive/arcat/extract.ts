import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { locate } from "../../action/tool-inputs.ts";
import { parseToolArguments, TEXT } from "../../support/arguments.ts";
import { extractArchive, extractFile } from "../extract.ts";

const FLAGS = {
  strip_prefix: { ...TEXT, short: "s" },
  out: { ...TEXT, short: "o" },
  out_file: TEXT,
} as const;

export async function extract(call: ToolCall, args: string[]): Promise<void> {
  const { flags, operands, required, usageFailure } = parseToolArguments("arcat extract", FLAGS, args, 2);
  const [archive, member] = operands;
  if (archive === undefined) throw usageFailure("an archive is required");
  if (member === undefined) {
    const options = { stripPrefix: flags.strip_prefix, shownAs: archive, signal: call.signal };
    return extractArchive(locate(call, archive), resolve(call.dir, flags.out ?? "."), options);
  }
  const out = required("out", flags.out_file ?? call.env.OUT);
  return extractFile(locate(call, archive), member, resolve(call.dir, out), archive);
}
