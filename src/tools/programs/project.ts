import { readFileSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { inputPath, listedInputs } from "../../action/tool-inputs.ts";
import { writeMetadataWheel } from "../../python/project/metadata-wheel.ts";
import { LIST, parseToolArguments, TEXT } from "../../support/arguments.ts";
import { decodeSource } from "../../support/text.ts";

const FLAGS = { out: TEXT, src: TEXT, version: TEXT, resources: TEXT, module: LIST };

export default async function project(call: ToolCall): Promise<void> {
  const { flags, required } = parseToolArguments("project", FLAGS, call.args);
  const read = (path: string): Buffer => readFileSync(inputPath(call, path));
  const src = required("src");
  const resources = listedInputs(call, flags.resources).map(
    (path) => [posix.relative(posix.dirname(src), path), read(path)] as const,
  );
  writeMetadataWheel(resolve(call.dir, required("out")), {
    file: decodeSource(src, read(src)),
    resources: new Map(resources),
    version: flags.version,
    modules: flags.module,
  });
}
