// All that tidy takes from a file is one of these views. An edit that leaves them the same cannot change a BUILD file.
import type { SourceFile } from "../support/failure.ts";
import { outlineOf } from "./module-outline.ts";
import { scanPython, syntaxOf } from "./scan-python.ts";

const VERSION = /^(?:__version__|VERSION|version)\b[^\n"']*=\s*["']([^"'\n]+)["']/m;

export const VIEWS = {
  text: (file: SourceFile) => file,
  scan: scanPython,
  outline: ({ text }: SourceFile) => outlineOf(syntaxOf(text)),
  /** What a module assigns as its version, or else all of a short file. */
  version: ({ text }: SourceFile) => VERSION.exec(text)?.[1] ?? (text.length < 100 ? text.trim() : ""),
} as const;

export type View = keyof typeof VIEWS;

/** The part of a view that tidy acts on. Places only shape its warnings, and a word counts only if it names a sibling. */
export function essenceOf(value: unknown, siblings: readonly string[]): string {
  return JSON.stringify(value, (key, item: unknown) => {
    if (key === "span" || key === "syntaxError") return item !== undefined;
    if (key === "words" && item instanceof Set) return siblings.filter((name) => item.has(name));
    return item instanceof Set || item instanceof Map ? [...item] : item;
  });
}
