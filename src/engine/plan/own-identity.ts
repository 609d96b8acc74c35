// How much of plzpex an action's key covers. It is only what the command runs, so that an upgrade keeps other results.
import type { Target } from "../../graph/target.ts";
import { identityOfTools, mayCompilePreamble } from "../../support/installation.ts";
import { HOST_PLATFORM, platformName } from "../../support/platform.ts";

/** plzpex by its name or its usual variable, and the built-in tool that is asked of it, if any. */
const CALL = /(?:\$\{?TOOLS?_PLZ(?:PEX)?\b\}?|(?<![\w./$-])plz(?:pex)?(?![\w./-]))"?(?: +tool +(\w+))?/g;

/** Nothing if the command has no use for plzpex. `isDeclared` says that the rule lists it among its tools. */
export function ownIdentity({ platform }: Target, command: string, isDeclared: boolean): string | undefined {
  const tools = Array.from(command.matchAll(CALL), ([, tool]) => tool);
  if (tools.length === 0 && !isDeclared) return undefined;
  const isKnown = tools.length > 0 && tools.every((tool) => tool !== undefined);
  return identityOfTools(isKnown ? tools : undefined, platformName(platform));
}

/** A tool that has to compile a preamble needs the network and the user's cache, so it runs here and unconfined. */
export function needsThisMachine({ platform }: Target, command: string): boolean {
  const name = platformName(platform);
  if (name === platformName(HOST_PLATFORM)) return false;
  return Array.from(command.matchAll(CALL)).some(([, tool = ""]) => mayCompilePreamble(tool, name));
}
