// How much of plzpex an action's key covers. It is only what the command runs, so that an upgrade keeps other results.
import type { Target } from "../../graph/target.ts";
import { identityOfTools } from "../../support/installation.ts";
import { platformName } from "../../support/platform.ts";

/** plzpex by its name or its usual variable, and the built-in tool that is asked of it, if any. */
const CALL = /(?:\$\{?TOOLS?_PLZ(?:PEX)?\b\}?|(?<![\w./$-])plz(?:pex)?(?![\w./-]))"?(?: +tool +(\w+))?/g;

/** Nothing if the command has no use for plzpex. `isDeclared` says that the rule lists it among its tools. */
export function ownIdentity({ platform }: Target, command: string, isDeclared: boolean): string | undefined {
  const tools = Array.from(command.matchAll(CALL), ([, tool]) => tool);
  if (tools.length === 0 && !isDeclared) return undefined;
  const isKnown = tools.length > 0 && tools.every((tool) => tool !== undefined);
  return identityOfTools(isKnown ? tools : undefined, platformName(platform));
}
