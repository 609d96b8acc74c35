import { readFileSync, rmSync } from "node:fs";
import { metadataOf } from "../fs/metadata.ts";
import { hasStamp, STAMP_LENGTH } from "../fs/stamp.ts";
import { errorCode } from "../support/failure.ts";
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

/** The receipt for this occasion, if there is one and it still holds. */
export function findReceipt({ root, file, commandKey, rest }: ReceiptKey): Receipt | undefined {
  try {
    const receipt = decodeReceipt(readFileSync(file));
    if (receipt?.commandKey !== commandKey) return undefined;
    if (!receipt.launch && receipt.rest !== fingerprint(rest)) return undefined;
    if (filesAreUnchanged(receipt, root)) return receipt;
    // It can never hold again, and checking it would slow each build of a series of edits.
    rmSync(file);
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
  }
  return undefined;
}
