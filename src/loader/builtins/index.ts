import { builtinScope, type Scope } from "../../lang/index.ts";
import { CALLBACK_FUNCTIONS } from "./callbacks.ts";
import { ENVIRONMENT_FUNCTIONS, LOG } from "./environment.ts";
import { LABEL_FUNCTIONS } from "./labels.ts";
import { LOADING_FUNCTIONS } from "./loading.ts";
import { RULES } from "./rules.ts";

let globals: Scope | undefined;

/** Every native built-in. They keep no state, so all graphs share them. */
export function globalScope(): Scope {
  if (globals) return globals;
  globals = builtinScope();
  globals.set("log", LOG);
  const groups = [RULES, LOADING_FUNCTIONS, LABEL_FUNCTIONS, CALLBACK_FUNCTIONS, ENVIRONMENT_FUNCTIONS];
  for (const builtin of groups.flat()) globals.set(builtin.name, builtin);
  return globals;
}
