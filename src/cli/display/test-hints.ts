// The next step after the failures that come from how a test is declared, and not from its code.
import { existsSync } from "node:fs";
import { ancestry, isWithin, relativeIfBelow } from "../../fs/paths.ts";
import type { TestCase, TestResult } from "../../testing/results.ts";

const FOR_WHOLE_TEST: Readonly<Record<string, string>> = {
  Timeout: "if it only needs longer, raise the rule's `timeout` or `size`",
  MissingResults: "a test writes `$RESULTS_FILE`; with `no_test_output = True` its exit status alone decides",
};

const MISSING_MODULE = /ModuleNotFoundError: No module named '([\w.]+)'/;
/** Without the part that leads into the test's directory, its pex, or the pex's unpacked code. */
const MISSING_FILE = /No such file or directory: '(?:.*(?:\/run_\d+|\.pex|\/plzpex\/code)\/)?([^'/][^']*)'/;

/** Turns a repository path into one that opens from here. */
type Locate = (path: string) => string;

function forMissingFile(path: string, pkg: string, locate: Locate): string | undefined {
  if (!existsSync(locate(path))) {
    const meant = ancestry(pkg).find((folder) => folder !== "" && existsSync(locate(`${folder}/${path}`)));
    return (
      meant && `a test starts in a copy of the repository's root, not of \`${meant}\`; find the file from \`__file__\``
    );
  }
  return isWithin(path, pkg)
    ? `list \`${relativeIfBelow(path, pkg)}\` in \`data\` to open it by that path, or in \`resources\` to find it beside the code`
    : `list \`${path}\` in a public \`filegroup\` of the BUILD file nearest to it, and that target in this test's \`data\``;
}

export function hintFor(fault: TestCase, { label, output }: TestResult, locate: Locate): string | undefined {
  const { type = "", message = "", synthetic } = fault;
  if (output.includes("(Pdb) ")) return "a debugger needs your terminal, which `--debug` gives it";
  // A runner that printed something before it died has more to say than that it wrote no results.
  if (synthetic && (type !== "MissingResults" || output.trim() === "")) return FOR_WHOLE_TEST[type];
  const [, module] = MISSING_MODULE.exec(message) ?? [];
  if (module)
    return `nothing in the test's \`deps\` has \`${module}\`; correct the import, add its package to your lock (as with \`uv add\`), or add its target to \`deps\``;
  const [, path] = MISSING_FILE.exec(message) ?? [];
  return path && forMissingFile(path, label.pkg, locate);
}
