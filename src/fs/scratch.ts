// What the `pip`, `wheel` and `download` tools share.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type ParseArgsConfig, parseArgs } from "node:util";
import { Failure } from "../support/failure.ts";

type Options = NonNullable<ParseArgsConfig["options"]>;
type Parsed<T extends Options> = ReturnType<typeof parseArgs<{ options: T; allowPositionals: true }>>;

export const TEXT = { type: "string" } as const;
export const TEXTS = { type: "string", multiple: true } as const;
export const SWITCH = { type: "boolean" } as const;

export function usageFailure(message: string, usage: string): Failure {
  return new Failure("usage", message, { hint: `usage: plzpex tool ${usage}` });
}

export function readArguments<T extends Options>(args: readonly string[], options: T, usage: string): Parsed<T> {
  try {
    return parseArgs({ args: [...args], options, allowPositionals: true });
  } catch (error) {
    throw error instanceof TypeError ? usageFailure(error.message.replace(/\.\s.*/s, ""), usage) : error;
  }
}

/** Lends a directory that is gone afterwards. */
export async function withScratch<T>(parent: string, use: (scratch: string) => Promise<T>): Promise<T> {
  mkdirSync(parent, { recursive: true });
  const scratch = mkdtempSync(join(parent, ".plzpex-"));
  try {
    return await use(scratch);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
