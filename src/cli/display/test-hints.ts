// The next step after the failures that come from how a test is declared, and not from its code.
import { existsSync } from "node:fs";
import type { TestCase } from "../../testing/results.ts";

const FOR_WHOLE_TEST: Readonly<Record<string, string>> = {
  Timeout: "if it only needs longer, raise the rule's `timeout` or `size`",
  MissingResults: "a test writes `$RESULTS_FILE`; with `no_test_output = True` its exit status alone decides",
};

const MISSING_MODULE = /ModuleNotFoundError: No module named '([\w.]+)'/;
/** Without the part that leads into the test's directory, its pex, or the pex's unpacked code. */
const MISSING_FILE = /No such file or directory: '(?:.*(?:\/run_\d+|\.pex|\/plzpex\/code)\/)?([^'/][^']*)'/;

/** `output` is all that the test printed. `locate` turns a repository path into one that opens from here. */
export function hintFor(fault: TestCase, output: string, locate: (path: string) => string): string | undefined {
  const { type = "", message = "", synthetic } = fault;
  if (output.includes("(Pdb) ")) return "a debugger needs your terminal, which `--debug` gives it";
  // A runner that printed something before it died has more to say than that it wrote no results.
  if (synthetic && (type !== "MissingResults" || output.trim() === "")) return FOR_WHOLE_TEST[type];
  const [, module] = MISSING_MODULE.exec(message) ?? [];
  if (module) return `a test imports only what its \`deps\` bring; \`plz tidy\` adds the target that has \`${module}\``;
  const [, path] = MISSING_FILE.exec(message) ?? [];
  if (!path || !existsSync(locate(path))) return undefined;
  return `list \`${path}\` in \`data\` to open it by that path, or in \`resources\` to find it beside the code`;
}
