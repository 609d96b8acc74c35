import { readFileSync, rmSync } from "node:fs";
import { metadataOf } from "../fs/metadata.ts";
import { hasStamp, STAMP_LENGTH } from "../fs/stamp.ts";
import { unlessSystemError } from "../support/failure.ts";
import { decodeReceipt, fingerprint, type Receipt, type ReceiptKey } from "./receipt.ts";

function filesAreUnchanged({ paths, followed, stamps }: Receipt, root: string): boolean {
  const cwd = process.cwd();
  // The kernel finds a short relative path sooner.
  process.chdir(root);
  try {
    return paths.every((path, index) => hasStamp(metadataOf(path, index < followed), stamps, index * STAMP_LENGTH));
  } finally {
    process.chdir(cwd);
  }
}

/** The receipt for this command line, if there is one and its files are unchanged. */
export function findReceipt({ root, file, commandKey, rest }: ReceiptKey): Receipt | undefined {
  return unlessSystemError(() => {
    const receipt = decodeReceipt(readFileSync(file));
    if (receipt?.commandKey !== commandKey) return undefined;
    if (!receipt.launch && receipt.rest !== fingerprint(rest)) return undefined;
    if (filesAreUnchanged(receipt, root)) return receipt;
    // It can never be valid again, and checking it would slow each build of a series of edits.
    rmSync(file);
    return undefined;
  });
}
