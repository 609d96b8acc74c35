import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { withScratch } from "../../fs/scratch.ts";
import { writeLambdaZip } from "../../pex/lambda-zip.ts";
import { contentsOf } from "../../pex/link-inputs.ts";
import { interpreterOfCall } from "../../python/interpreter.ts";
import { TARGET_FLAGS, targetsOf } from "../../python/target-flags.ts";
import { parseToolArguments, TEXT } from "../../support/arguments.ts";

const FLAGS = { ...TARGET_FLAGS, out: TEXT, python: TEXT, handler: TEXT } as const;

/** Lays all of the action's inputs out in one zip for AWS Lambda. */
export default async function lambda(call: ToolCall): Promise<void> {
  const { flags, required } = parseToolArguments("lambda", FLAGS, call.args);
  const python = await interpreterOfCall(call, required("python"));
  const [target] = targetsOf(python, flags);
  const request = { ...contentsOf(call.inputs(), [target]), handler: required("handler"), python, target };
  const out = resolve(call.dir, required("out"));
  const warning = await withScratch(call.dir, (scratch) => writeLambdaZip(out, { ...request, scratch }));
  if (warning) call.stdout(`warning: ${warning}\n`);
}
