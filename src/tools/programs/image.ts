import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { base, files } from "../../image/base-steps.ts";
import { gather, push, tar } from "../../image/delivery-steps.ts";
import { IMAGE_FLAGS } from "../../image/options.ts";
import { assemble, deps, plan } from "../../image/program-steps.ts";
import { parseToolArguments } from "../../support/arguments.ts";
import { Failure } from "../../support/failure.ts";

const STEPS = new Map(Object.entries({ base, files, plan, deps, assemble, gather, tar, push }));

/** One step of `python_image`. */
export default async function image(call: ToolCall): Promise<void> {
  const [name = "", ...args] = call.args;
  const step = STEPS.get(name);
  if (!step)
    throw new Failure("usage", `image: there is no step \`${name}\``, {
      hint: `use one of ${[...STEPS.keys()].join(", ")}`,
    });
  const parsed = parseToolArguments(`image ${name}`, IMAGE_FLAGS, args, Infinity);
  await step(call, { ...parsed, out: name === "push" ? "" : resolve(call.dir, parsed.required("out")) });
}
