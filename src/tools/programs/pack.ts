import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { listedInputs } from "../../action/tool-inputs.ts";
import type { PexInput } from "../../pex/format.ts";
import { packFragment } from "../../pex/fragment.ts";
import { pexInput } from "../../pex/link-inputs.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { parseToolArguments, SWITCH, TEXT } from "../../support/arguments.ts";

const FLAGS = {
  out: TEXT,
  python: TEXT,
  sources: TEXT,
  resources: TEXT,
  strip: SWITCH,
  "zip-unsafe": SWITCH,
  "import-root": TEXT,
} as const;

function listed(call: ToolCall, list: string | undefined): PexInput[] {
  return listedInputs(call, list).flatMap((path) => {
    const input = call.inputs().get(path);
    return input ? pexInput(path, input) : [];
  });
}

/** Compiles and compresses one library into a fragment. */
export default async function pack(call: ToolCall): Promise<void> {
  const { flags, required } = parseToolArguments("pack", FLAGS, call.args);
  const sources = listed(call, flags.sources);
  await packFragment(resolve(call.dir, required("out")), {
    python: sources.length > 0 ? await interpreterOfCall(call, required("python")) : undefined,
    sources,
    resources: listed(call, flags.resources),
    strip: flags.strip,
    zipSafe: !flags["zip-unsafe"],
    importRoot: flags["import-root"],
  });
}
