// The last command line that was used in a checkout, for `plz op`.
import { rmSync } from "node:fs";
import { join, relative } from "node:path";
import { markOutputDirectory } from "../engine/state/markers.ts";
import { readFileIfPresent, writeFileAtomically } from "../fs/read-write.ts";
import { unlessSystemError } from "../support/failure.ts";
import { hasLogin } from "../support/secret.ts";
import { parseJson } from "../support/text.ts";

const FILE = "plz-out/.previous-command-v1";

export interface PreviousCommand {
  /** Where it was typed, relative to the root. */
  readonly directory: string;
  readonly args: readonly string[];
}

/** Never fails, since a query must work in a checkout that cannot be written to. */
export function rememberCommand(root: string, args: readonly string[]): void {
  const path = join(root, FILE);
  const text = JSON.stringify({ directory: relative(root, process.cwd()), args } satisfies PreviousCommand);
  unlessSystemError(() => {
    const before = readFileIfPresent(path)?.toString();
    if (before === text) return;
    // plz-out is often saved by CI, so it must hold no password.
    if (args.some(hasLogin)) return rmSync(path, { force: true });
    if (before === undefined) markOutputDirectory(root);
    writeFileAtomically(path, text, 0o600);
  });
}

export function previousCommand(root: string): PreviousCommand | undefined {
  const { directory, args } = Object(parseJson(readFileIfPresent(join(root, FILE))?.toString() ?? ""));
  return typeof directory === "string" && Array.isArray(args) ? { directory, args: args.map(String) } : undefined;
}
