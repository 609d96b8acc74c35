// Why an action differs from the last one of its job, from the same fields that make its key.

import type { Action, KeyedField } from "../../action/action.ts";
import { contentOf, type FileSet } from "../../action/entry.ts";
import { sha256 } from "../../fs/digest.ts";
import { forOneCommand } from "../../support/command-scope.ts";

/** What each named part of an action held, in the order in which changes are best reported. */
export type ActionSummary = readonly (readonly [name: string, value: string])[];

const NAMED_CHANGES = 3;
const SHORT_DIGEST = 12;
const LONGEST_COMMON_VALUE = 200;
/** Most variables are the same in every action. */
const shortDigests = forOneCommand(new Map<string, string>(), { keep: 10000 });

/** Summaries hold digests, because they are written to disk and variables may hold secrets. */
function shortDigest(value: string): string {
  const digest = shortDigests.get(value) ?? sha256(value).slice(0, SHORT_DIGEST);
  if (value.length <= LONGEST_COMMON_VALUE) shortDigests.set(value, digest);
  return digest;
}

/** Another target's outputs make one part, so that a link over thousands of files has a short record. */
function fileParts(sets: readonly FileSet[], prefix: string): ActionSummary {
  const parts: [string, string][] = [];
  for (const set of sets) {
    const { entries, producer } = set;
    if (producer !== undefined && entries.length > 1)
      parts.push([`${prefix}\`${producer}\``, set.digest.slice(0, SHORT_DIGEST)]);
    else {
      for (const entry of entries) {
        const content = contentOf(entry);
        parts.push([`${prefix}\`${entry.path}\``, entry.kind === "file" ? content.slice(0, SHORT_DIGEST) : content]);
      }
    }
  }
  return parts;
}

/** These repeat what the inputs, tools and outputs say. */
const DERIVED_VARIABLE = /^(SRC|TOOL|OUT|DATA)S?(_|$)/;

export function summarizeAction(action: Action): ActionSummary {
  const variables = Object.entries(action.env);
  const parts: Record<KeyedField, ActionSummary> = {
    inputs: fileParts(action.inputs, ""),
    tools: fileParts(action.tools, "tool "),
    programs: action.programs.map(({ name, path, identity }) => [`program \`${name}\``, path + identity]),
    arguments: [["the command", shortDigest(action.arguments.join("\0"))]],
    env: variables
      .filter(([name]) => !DERIVED_VARIABLE.test(name))
      .map(([name, value]) => [`variable \`${name}\``, shortDigest(value)]),
    outputs: [["the list of outputs", action.outputs.join("\0")]],
    optionalOutputs: [["the list of optional outputs", action.optionalOutputs.join("\0")]],
    executableOutputs: [["`binary`", String(action.executableOutputs)]],
    sandbox: [["`sandbox`", String(action.sandbox)]],
    salt: [["`hashes`, the executor or `[Build] Nonce`", action.salt]],
  };
  return Object.values(parts).flat();
}

export function explainChange(before: ActionSummary, after: ActionSummary): string {
  const [old, now] = [new Map(before), new Map(after)];
  const changes: string[] = [];
  for (const [name, value] of now) {
    if (old.get(name) !== value) changes.push(`${name} ${old.has(name) ? "changed" : "was added"}`);
  }
  for (const name of old.keys()) if (!now.has(name)) changes.push(`${name} was removed`);
  return changes.length > 0 ? listChanges(changes) : "the order or grouping of its inputs, tools or outputs changed";
}

export function listChanges(changes: readonly string[]): string {
  const rest = changes.length - NAMED_CHANGES;
  return changes.slice(0, NAMED_CHANGES).join(", ") + (rest > 0 ? `, and ${rest} more` : "");
}
