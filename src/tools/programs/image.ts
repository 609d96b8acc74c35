import type { ToolCall } from "../../action/tool.ts";
import { base, files } from "../../image/base-steps.ts";
import { gather, push, tar } from "../../image/delivery-steps.ts";
import { readOptions } from "../../image/options.ts";
import { assemble, deps, plan } from "../../image/program-steps.ts";
import { Failure } from "../../support/failure.ts";

const STEPS = new Map(Object.entries({ base, files, plan, deps, assemble, gather, tar, push }));

/** One step of `python_image`. */
export default async function image(call: ToolCall): Promise<void> {
  const [name = "", ...args] = call.args;
  const step = STEPS.get(name);
  if (!step)
    throw new Failure("usage", `image: there is no step \`${name}\``, {
      hint: `the steps are ${[...STEPS.keys()].join(", ")}`,
    });
  await step(call, readOptions(call, name, args));
}
