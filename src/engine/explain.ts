// Why an action differs from the last one of its job, from the same fields that make its key.
import type { Action, KeyedField } from "../cache/action.ts";
import { contentOf, type FileSet } from "../cache/entry.ts";
import { sha256 } from "../support/digest.ts";

/** What each named part of an action held, in the order in which changes are best reported. */
export type Parts = readonly (readonly [name: string, value: string])[];

const NAMED_CHANGES = 3;
const SHORT_DIGEST = 12;

/** Digests, because variables may hold secrets and parts are written to disk. */
const brief = (value: unknown): string => sha256(JSON.stringify(value)).slice(0, SHORT_DIGEST);

function fileParts(sets: readonly FileSet[], prefix: string): Parts {
  return sets.flatMap(({ entries }) =>
    entries.map((entry) => {
      const content = contentOf(entry);
      return [`${prefix}\`${entry.path}\``, entry.kind === "file" ? content.slice(0, SHORT_DIGEST) : content] as const;
    }),
  );
}

/** These repeat what the inputs, tools and outputs say. */
const DERIVED_VARIABLE = /^(SRC|TOOL|OUT|DATA)S?(_|$)/;

export function partsOf(action: Action): Parts {
  const variables = Object.entries(action.env);
  const parts: Record<KeyedField, Parts> = {
    inputs: fileParts(action.inputs, ""),
    tools: fileParts(action.tools, "tool "),
    programs: action.programs.map(({ name, path, identity }) => [`program \`${name}\``, path + identity]),
    arguments: [["the command", brief(action.arguments)]],
    env: variables
      .filter(([name]) => !DERIVED_VARIABLE.test(name))
      .map(([name, value]) => [`variable \`${name}\``, brief(value)]),
    outputs: [["the list of outputs", action.outputs.join("\0")]],
    optionalOutputs: [["the list of optional outputs", action.optionalOutputs.join("\0")]],
    executableOutputs: [["`binary`", String(action.executableOutputs)]],
    sandbox: [["`sandbox`", String(action.sandbox)]],
    salt: [["`hashes` or `[Build] Nonce`", action.salt]],
  };
  return Object.values(parts).flat();
}

export function explainChange(before: Parts, after: Parts): string {
  const [old, now] = [new Map(before), new Map(after)];
  const changes: string[] = [];
  for (const [name, value] of now) {
    if (old.get(name) !== value) changes.push(`${name} ${old.has(name) ? "changed" : "was added"}`);
  }
  for (const name of old.keys()) if (!now.has(name)) changes.push(`${name} was removed`);
  if (changes.length === 0) return "the order or grouping of its inputs, tools or outputs changed";
  const rest = changes.length - NAMED_CHANGES;
  return changes.slice(0, NAMED_CHANGES).join(", ") + (rest > 0 ? `, and ${rest} more` : "");
}
