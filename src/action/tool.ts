// The interface between the engine and the built-in tools, so that neither imports the other.
import type { Environment } from "../support/platform.ts";

/** A file of the action, wherever it really lies. Directories are given as their files. */
export interface ToolInput {
  /** Absolute. Never write to it. */
  readonly realPath: string;
  readonly executable: boolean;
  /** SHA-256 in hex; free when the engine has it already. */
  readonly digest: () => string;
}

/** One call of `plzpex tool NAME ARGS…`, in this process or as a program in a staged directory. */
export interface ToolCall {
  readonly args: readonly string[];
  /** The action's environment: all that may shape the output. */
  readonly env: Readonly<Record<string, string>>;
  /** The user's environment, for what cannot shape the output: proxies, credentials, mirrors, cache locations. */
  readonly userEnv: Environment;
  /** The action's directory, absolute. Outputs and scratch files go here; in-process, inputs are not staged in it. */
  readonly dir: string;
  readonly signal: AbortSignal;
  /** Every input, by the path relative to `dir` that staging would give it, sorted. */
  inputs(): ReadonlyMap<string, ToolInput>;
  stdout(text: string): void;
  stderr(text: string): void;
  /** A few words for the live display, such as how far a download is. */
  progress(status: string): void;
  /** For the audit log. `fault` says why the URL gave no file. */
  downloaded?(url: string, fault?: string): void;
}

/** Throws a `Failure` to fail the action. Many calls run at once in one process, so a tool never changes its state. */
export type Tool = (call: ToolCall) => Promise<void>;

export type ToolLoader = (name: string) => Promise<Tool>;
