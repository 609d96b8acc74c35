import type { Statement } from "../lang/index.ts";
import { Failure, type SourceFile, type Span } from "../support/failure.ts";

/** The keyword argument of a statement's call that a message names first, as in "`srcs` is empty". */
function mentionedArgument(statement: Statement, file: SourceFile, message: string): Span | undefined {
  const call = statement.kind === "expression" || statement.kind === "assign" ? statement.value : undefined;
  for (const [, word] of message.matchAll(/`(\w+)`/g)) {
    const argument = call?.kind === "call" ? call.args.find(({ name }) => name === word) : undefined;
    if (argument) return { file, start: argument.start, end: argument.end };
  }
  return undefined;
}

/** Moves a failure out of the rules that come with plzpex, to the call that the user wrote and can change. */
export function blameCaller(
  failure: Failure,
  statement: Statement,
  file: SourceFile,
  isBuiltin: (file: SourceFile) => boolean,
): Failure {
  const { span, notes = [] } = failure.details;
  const kept = notes.filter((note) => !note.span || !isBuiltin(note.span.file));
  const call = span && isBuiltin(span.file) ? kept.find((note) => note.span) : undefined;
  const isDirect = call?.span?.file === file && call.span.start >= statement.start && call.span.end <= statement.end;
  return new Failure(failure.kind, failure.message, {
    ...failure.details,
    span: (isDirect ? mentionedArgument(statement, file, failure.message) : undefined) ?? call?.span ?? span,
    notes: kept.filter((note) => note !== call),
  });
}
