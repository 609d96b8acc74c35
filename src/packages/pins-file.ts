// A `.pins` file says what to fetch, for any platform. See build_defs/python_fetching.build_defs.
import { readFileSync, writeFileSync } from "node:fs";
import { Failure } from "../support/failure.ts";
import type { Lock, LockSelection } from "./lock/lock.ts";

const PINS_FORMAT = 1;

interface LockPins {
  /** The package that declares them. */
  readonly package: string;
  readonly lock: Lock;
  /** The part of the lock that is wanted. */
  readonly wish: LockSelection;
  /** It changes with the files in the local folders that wheels may come from, so that they are fetched again. */
  readonly offered?: string;
}

/** A call of the `pip` tool, without the target Python. */
export interface PipPins {
  readonly package: string;
  /** The logins of URLs are left out. */
  readonly args: readonly string[];
  readonly offered?: string;
  /** The patches that the arguments name, in base64. */
  readonly files: Readonly<Record<string, string>>;
}

export type Pins = LockPins | PipPins;

export function writePins(path: string, pins: readonly Pins[]): void {
  writeFileSync(path, JSON.stringify({ format: PINS_FORMAT, pins }));
}

export function readPins(path: string, shownAs: string): Pins[] {
  const text = readFileSync(path, "utf8");
  if (text.startsWith(`{"format":${PINS_FORMAT},`)) return (JSON.parse(text) as { pins: Pins[] }).pins;
  throw new Failure("build", `\`${shownAs}\` is not a file of pins`, {
    hint: "give it a name that does not end in `.pins`",
  });
}
