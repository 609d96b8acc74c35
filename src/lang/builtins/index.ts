import { Scope } from "../scope.ts";
import { CONVERSIONS } from "./conversions.ts";
import { DICT_METHODS } from "./dicts.ts";
import { PATH_FUNCTIONS } from "./paths.ts";
import { SEQUENCE_FUNCTIONS } from "./sequences.ts";
import { STRING_METHODS } from "./strings.ts";
import { VERSION_FUNCTIONS } from "./versions.ts";

/** A new scope with the built-ins that need no host. As in Please, methods are functions too: `upper("a")`. */
export function builtinScope(): Scope {
  const scope = new Scope();
  const groups = [CONVERSIONS, SEQUENCE_FUNCTIONS, PATH_FUNCTIONS, VERSION_FUNCTIONS, STRING_METHODS, DICT_METHODS];
  for (const builtin of groups.flat()) scope.set(builtin.name, builtin);
  return scope;
}
