import { Failure } from "../../support/failure.ts";

/** A `note` is a limit that most builds never meet. A `problem` makes `plz doctor` fail. */
export interface Finding {
  readonly level: "ok" | "note" | "problem";
  readonly text: string;
  readonly hint?: string | undefined;
}

export const ok = (text: string): Finding => ({ level: "ok", text });
export const note = (text: string, hint: string): Finding => ({ level: "note", text, hint });
export const problem = (text: string, hint: string): Finding => ({ level: "problem", text, hint });

/** Any other error is a bug, and is thrown again. */
export function findingOf(error: unknown, level: Finding["level"] = "problem"): Finding {
  if (!(error instanceof Failure)) throw error;
  const { span, notes = [], output = "", hint } = error.details;
  const lines = [
    (span ? `${span.file.path}: ` : "") + error.message,
    ...notes.map(({ message }) => message),
    output.trim(),
  ];
  return { level, text: lines.filter(Boolean).join("\n"), hint };
}
