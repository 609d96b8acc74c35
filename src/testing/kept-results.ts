// Passes that are kept between commands, as nodes of the incremental graph. They spare a test even the working out of its key.
import { keptNode, type Node, within } from "../incremental/node.ts";
import { isPlain, type TestOptions, type TestTarget } from "./action.ts";
import { hasPassed, type TestResult } from "./results.ts";

interface KeptResult {
  readonly node: Node;
  readonly variant: string;
  readonly result: TestResult;
}

/** A target belongs to one graph, and goes when its package does. */
const kept = new WeakMap<TestTarget, KeptResult>();

const variantOf = ({ sharedSession, impacted, coverage }: TestOptions): string =>
  `${sharedSession} ${impacted} ${coverage?.exceptLabels}`;

export function keptResult(target: TestTarget, options: TestOptions): TestResult | undefined {
  const known = kept.get(target);
  if (!known?.node.isCurrent || options.rerun || !isPlain(options) || known.variant !== variantOf(options))
    return undefined;
  known.node.read();
  return known.result;
}

/** What the next command would report, on finding the pass in plz-out. */
function asFresh(result: TestResult): TestResult {
  const seconds = result.cases.reduce((sum, each) => sum + each.seconds, 0);
  return result.fresh ? result : { ...result, seconds, cached: !result.notImpacted, fresh: true };
}

/** The engine lets the node expire if it would not reuse the run itself. */
export async function keepingResult(
  target: TestTarget,
  options: TestOptions,
  run: () => Promise<TestResult>,
): Promise<TestResult> {
  kept.get(target)?.node.expire();
  kept.delete(target);
  const node = keptNode();
  try {
    const result = await within(node, run);
    if (node && isPlain(options) && result.runs === 1 && hasPassed(result))
      kept.set(target, { node, variant: variantOf(options), result: asFresh(result) });
    return result;
  } finally {
    if (!kept.has(target)) node?.expire();
  }
}
