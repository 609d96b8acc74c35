// The one description of an action. It gives the cache key, the reason for a rebuild and the request to an executor.
import { sha256 } from "../fs/digest.ts";
import type { Entry, FileSet } from "./entry.ts";

// In arguments and variables, these placeholders stand for what differs between checkouts. The executor fills them in.
// No real argument or variable can hold a zero byte, so no user's text is mistaken for one.
/** The absolute path of the directory that the action runs in. */
export const ACTION_DIR = "\0dir\0";
/** The absolute path that `tools` lie below. */
export const REPO_ROOT = "\0root\0";
/** The action's own key, in base64url. */
export const ACTION_KEY = "\0key\0";

const PLACEHOLDER = new RegExp([ACTION_DIR, REPO_ROOT, ACTION_KEY].join("|"), "g");

/** A program or file of the machine, which is used where it lies. */
export interface HostProgram {
  /** The name that the rule wrote. */
  readonly name: string;
  /** Absolute, or starting with `REPO_ROOT`. */
  readonly path: string;
  /** Changes whenever the program does. */
  readonly identity: string;
}

export interface Action {
  readonly arguments: readonly string[];
  /** Their order is part of the key, and follows from the rule and the configuration. */
  readonly env: Readonly<Record<string, string>>;
  /** Staged in the action's directory. The first claim to a path wins. */
  readonly inputs: readonly FileSet[];
  /** Built tools. They are not staged: their paths are relative to `REPO_ROOT`. */
  readonly tools: readonly FileSet[];
  readonly programs: readonly HostProgram[];
  /** Files or directories, relative to the action's directory. Their parents are made beforehand. */
  readonly outputs: readonly string[];
  /** Paths or glob patterns that are collected if they exist. */
  readonly optionalOutputs: readonly string[];
  /** Whether every output file is made executable. */
  readonly executableOutputs: boolean;
  readonly sandbox: boolean;
  /** Anything else that affects the result, such as the configured nonce. */
  readonly salt: string;
  /** Variables that are promised not to affect the result. */
  readonly unkeyedEnv: Readonly<Record<string, string>>;
  /** Zero for no limit. */
  readonly timeoutSeconds: number;
  /** `local` must run on this machine. `private` reads secrets, so its result stays here too. */
  readonly executionPolicy: "anywhere" | "local" | "private";
  /** A command that starts a persistent worker, which gives the same result as running `arguments` would. */
  readonly worker?: string | undefined;
}

export const inputBytes = ({ inputs }: Action): number => inputs.reduce((sum, { size }) => sum + size, 0);

/** What a successful action left. Paths are relative to its directory. */
export interface ActionResult {
  readonly entries: readonly Entry[];
  readonly stdout: string;
  readonly stderr: string;
}

/** A time limit cannot change a result that was reached within it. */
export type KeyedField = Exclude<keyof Action, "unkeyedEnv" | "timeoutSeconds" | "executionPolicy" | "worker">;

/** Raise it when the same action would give another result, as when staging changes. */
const KEY_VERSION = 1;

/** SHA-256 in hex. */
export function actionKey(action: Action): string {
  const parts: Record<KeyedField, unknown> = {
    arguments: action.arguments,
    env: action.env,
    inputs: action.inputs.map((set) => set.digest),
    tools: action.tools.map((set) => set.digest),
    programs: action.programs.map(({ path, identity }) => [path, identity]),
    outputs: action.outputs,
    optionalOutputs: action.optionalOutputs,
    executableOutputs: action.executableOutputs,
    sandbox: action.sandbox,
    salt: action.salt,
  };
  return sha256(JSON.stringify([KEY_VERSION, parts]));
}

interface PlaceholderValues {
  readonly dir: string;
  readonly root: string;
  readonly key: string;
}

export function fillPlaceholders(text: string, { dir, root, key }: PlaceholderValues): string {
  if (!text.includes("\0")) return text;
  return text.replace(PLACEHOLDER, (placeholder) => {
    if (placeholder === ACTION_KEY) return Buffer.from(key, "hex").toString("base64url");
    return placeholder === ACTION_DIR ? dir : root;
  });
}

export function fillEnv(
  env: Readonly<Record<string, string>>,
  placeholders: PlaceholderValues,
): Record<string, string> {
  const filled: Record<string, string> = {};
  for (const name in env) filled[name] = fillPlaceholders(env[name] as string, placeholders);
  return filled;
}
