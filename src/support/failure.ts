/** A file that a user wrote, decoded and with `\n` line ends. */
export interface SourceFile {
  /** As shown to the user: relative to the repository's root where possible. */
  readonly path: string;
  readonly text: string;
}

/** UTF-16 offsets into a file's text. Lines and columns are worked out only for printing. */
export interface Span {
  readonly file: SourceFile;
  readonly start: number;
  readonly end: number;
}

export interface Note {
  readonly message: string;
  readonly span?: Span;
}

/** What was being done; the command line maps it to an exit code. */
type FailureKind = "usage" | "config" | "parse" | "build";

interface FailureDetails {
  readonly span?: Span;
  /** Related places or facts, innermost first: the calls that led here, the other half of a clash. */
  readonly notes?: readonly Note[];
  /** What a failed program printed, shown untouched. */
  readonly output?: string;
  /** The next step for the user. */
  readonly hint?: string;
}

/** A fault in the user's input or environment. Any other error that reaches the command line is our bug. */
export class Failure extends Error {
  readonly kind: FailureKind;
  readonly details: FailureDetails;

  constructor(kind: FailureKind, message: string, details: FailureDetails = {}) {
    super(message);
    this.kind = kind;
    this.details = details;
  }

  /** Gives the failure a place if the code that raised it knew none. */
  at(span: Span | undefined): Failure {
    return this.details.span ? this : new Failure(this.kind, this.message, { ...this.details, span });
  }

  withNote(note: Note): Failure {
    return new Failure(this.kind, this.message, { ...this.details, notes: [...(this.details.notes ?? []), note] });
  }
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** Gives nothing after an error of the operating system. It is for optional work, such as using a cache. */
export function unlessSystemError<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return undefined;
  }
}

/** The step's result, or the failure that it threw. */
export function outcomeOf<T>(step: () => T): T | Failure {
  try {
    return step();
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}

/** Runs the step, and points a failure that has no place at `span`. */
export function atSpan<T>(span: Span | undefined, step: () => T): T {
  const outcome = outcomeOf(step);
  if (outcome instanceof Failure) throw outcome.at(span);
  return outcome;
}

/** For a promise's `catch`: a failure gives nothing, and a bug is still thrown. */
export function ignoreFailure(error: unknown): undefined {
  if (!(error instanceof Failure)) throw error;
}
