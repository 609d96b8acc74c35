import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { listedInputs } from "../../action/tool-inputs.ts";
import type { PexInput } from "../../pex/format.ts";
import { packFragment } from "../../pex/fragment.ts";
import { pexInput } from "../../pex/link-inputs.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { readArguments, required } from "../tool-arguments.ts";

const OPTIONS = {
  out: { type: "string" },
  python: { type: "string" },
  sources: { type: "string" },
  resources: { type: "string" },
  strip: { type: "boolean" },
  "zip-unsafe": { type: "boolean" },
  "import-root": { type: "string" },
} as const;

function listed(call: ToolCall, list: string | undefined): PexInput[] {
  return listedInputs(call, list).flatMap((path) => {
    const input = call.inputs().get(path);
    return input ? pexInput(path, input) : [];
  });
}

/** Compiles and compresses one library into a fragment. */
export default async function pack(call: ToolCall): Promise<void> {
  const { values } = readArguments("pack", { args: [...call.args], options: OPTIONS });
  const sources = listed(call, values.sources);
  await packFragment(resolve(call.dir, required("pack", "out", values.out)), {
    python: sources.length > 0 ? await interpreterOfCall(call, required("pack", "python", values.python)) : undefined,
    sources,
    resources: listed(call, values.resources),
    strip: values.strip ?? false,
    zipSafe: !values["zip-unsafe"],
    importRoot: values["import-root"],
  });
}
