import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { listedInputs } from "../../action/tool-inputs.ts";
import { contentsOf } from "../../pex/link-inputs.ts";
import { writeTestPlan } from "../../pex/test-plan.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { TARGET_FLAGS, targetsOf } from "../../python/target-flags.ts";
import { parseToolArguments, TEXT } from "../../support/arguments.ts";

const FLAGS = {
  ...TARGET_FLAGS,
  out: TEXT,
  "wheels-out": TEXT,
  python: TEXT,
  "module-dir": TEXT,
  test: TEXT,
  "test-srcs": TEXT,
  "test-doctests": TEXT,
} as const;

/** Writes the plan by which a test runs from the action's inputs, in place of the pex that `link` would make of them. */
export default async function plan(call: ToolCall): Promise<void> {
  const { flags, required } = parseToolArguments("plan", FLAGS, call.args);
  const python = await interpreterOfCall(call, required("python"));
  const targets = targetsOf(python, flags);
  const [srcs, doctests] = [listedInputs(call, flags["test-srcs"]), listedInputs(call, flags["test-doctests"])];
  const out = (flag: "out" | "wheels-out"): string => resolve(call.dir, required(flag));
  const outputs = { script: out("out"), wheels: out("wheels-out") };
  writeTestPlan(outputs, {
    ...contentsOf(call.inputs(), targets),
    test: { ...JSON.parse(required("test")), srcs, doctests },
    moduleDir: flags["module-dir"] ?? "",
    targets: targets[0] === python ? undefined : targets,
  });
}
