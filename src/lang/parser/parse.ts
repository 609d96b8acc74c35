import type { SourceFile } from "../../support/failure.ts";
import { guardStack, LIMITS, overLimit } from "../limits.ts";
import type { Module } from "../syntax.ts";
import { mask } from "./mask.ts";
import { statements } from "./statements.ts";
import { readConcrete } from "./tree-sitter.ts";

/** Synchronous; loads tree-sitter on first use. The tree is plain JSON. */
export function parse(file: SourceFile): Module {
  const span = { file, start: 0, end: 0 };
  if (file.text.length > LIMITS.fileSize) {
    throw overLimit("this file has too many characters", LIMITS.fileSize, "split it into packages").at(span);
  }
  const source = mask(file);
  return guardStack(span, () => statements(source, readConcrete(source), 0, false));
}
