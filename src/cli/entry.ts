// The program that `plz` names. It is bundled apart from the rest, so that a command with a receipt loads little else.

import { type Receipt, type ReceiptKey, receiptKeyOf } from "../startup/receipt.ts";
import { findReceipt } from "../startup/receipt-lookup.ts";
import { unlessSystemError } from "../support/failure.ts";
import { MAIN_BUNDLE } from "../support/installation.ts";
import { writeAll } from "./terminal.ts";

/** The files in `commands/` with blanks between, filled in when bundling. */
declare const BUNDLED_COMMANDS: string;

/** `tool` runs inside actions, whose home is their own directory, and `clean` must leave nothing behind. */
const WITHOUT_CODE_CACHE = ["tool", "clean"];

async function startMain(args: readonly string[], receiptKey: ReceiptKey | undefined): Promise<void> {
  const { loadBundle } = await import("../startup/code-cache.ts");
  const command = args.find((word) => BUNDLED_COMMANDS.split(" ").includes(word));
  const purpose = WITHOUT_CODE_CACHE.includes(command ?? "") ? undefined : command;
  (loadBundle(MAIN_BUNDLE, purpose) as typeof import("./main.ts")).main(args, receiptKey);
}

/** Gives the exit status. */
async function replayReceipt({ printed, launch }: Receipt, { rest }: ReceiptKey): Promise<number> {
  for (const [fd, text] of printed) writeAll(fd, text);
  if (!launch) return 0;
  const { runInForeground } = await import("./foreground.ts");
  return runInForeground({
    argv: [...launch.argv, ...rest],
    dir: launch.dir,
    env: { ...process.env, PWD: launch.dir },
  });
}

const args = process.argv.slice(2);
// The working directory may be gone, or a standard stream closed. The main program deals with those.
const receiptKey = unlessSystemError(() => receiptKeyOf(args));
const receipt = receiptKey && findReceipt(receiptKey);
// If the program cannot be started, the main program finds that out too, and says why.
if (receipt) replayReceipt(receipt, receiptKey).then(process.exit, () => startMain(args, undefined));
else startMain(args, receiptKey);
