import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { inputPath } from "../../action/tool-inputs.ts";
import { writeMetadataWheel } from "../../python/project/metadata-wheel.ts";
import { parseToolArguments, TEXT } from "../../support/arguments.ts";
import { decodeSource } from "../../support/text.ts";

const FLAGS = { out: TEXT, src: TEXT, version: TEXT };

export default async function project(call: ToolCall): Promise<void> {
  const { flags, required } = parseToolArguments("project", FLAGS, call.args);
  const file = decodeSource(required("src"), readFileSync(inputPath(call, required("src"))));
  writeMetadataWheel(resolve(call.dir, required("out")), file, flags.version);
}
