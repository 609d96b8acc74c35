import { createRequire } from "node:module";
import { PLZ_SCRIPT } from "./installation.ts";

/** Loads an npm package when it is first needed. It serves synchronous code, where `await import` will not do. */
export function requireLazily<T>(name: string): T {
  return createRequire(PLZ_SCRIPT)(name) as T;
}
