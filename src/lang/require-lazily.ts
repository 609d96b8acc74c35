import { createRequire } from "node:module";
import { PLZ_SCRIPT } from "../support/installation.ts";

/** Loads an npm package when it is first needed. Evaluation is synchronous, so `await import` will not do. */
export function requireLazily<T>(name: string): T {
  return createRequire(PLZ_SCRIPT)(name) as T;
}
