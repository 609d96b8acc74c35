import { Failure, type SourceFile } from "../../support/failure.ts";
import { spanIn } from "../call-stack.ts";
import type { Range } from "../syntax.ts";

export function syntaxError(file: SourceFile, where: Range | number, message: string, hint?: string): Failure {
  const range = typeof where === "number" ? { start: where, end: where + 1 } : where;
  return new Failure("parse", message, { span: spanIn(file, range), hint });
}

const SUBINCLUDE = "load shared definitions with `subinclude()`";
const PARAMETER = "pass the value as an argument, and return the result";

/** What Python has and BUILD files lack, by keyword, character or kind of node: its name, and what to write instead. */
const MISSING = {
  import: ["`import`", SUBINCLUDE],
  from: ["`import`", SUBINCLUDE],
  while: ["`while`", "use `for` over a list or a `range()`, with `break`"],
  try: ["`try`", "test for the case with `if` first"],
  except: ["`except`", "test for the case with `if` first"],
  finally: ["`finally`", "put the statements after the block"],
  class: ["classes", 'use a dict: `d.key` reads `d["key"]`'],
  with: ["`with`", "list the file in a rule's `srcs`, and read it in that rule's command"],
  del: ["`del`", "build a new list or dict with a comprehension"],
  global: ["`global`", PARAMETER],
  nonlocal: ["`nonlocal`", PARAMETER],
  yield: ["`yield`", "return a list"],
  ";": ["`;`", "put each statement on a line of its own"],
  "\\": ["`\\` to continue a line", "wrap the expression in parentheses"],
  "\t": ["tabs outside strings", "indent with spaces"],
  float: ["fractional numbers", "use an integer, or quote it"],
  set: ["sets", "use a list"],
  set_comprehension: ["sets", "use a list comprehension"],
  ellipsis: ["`...`", "use `pass`"],
  named_expression: ["`:=`", "assign on a line of its own"],
  decorated_definition: ["decorators", "call the wrapper yourself: `f = wrapper(f)`"],
  list_splat: ["`*` unpacking", "pass each argument, or join lists with `+`"],
  parenthesized_list_splat: ["`*` unpacking", "pass each argument, or join lists with `+`"],
  dictionary_splat: ["`**` unpacking", "pass each argument by name, or join dicts with `|`"],
  list_splat_pattern: ["`*args`", "take a list instead"],
  dictionary_splat_pattern: ["`**kwargs`", "name each parameter, or take a dict"],
  keyword_separator: ["`*` in a signature", "remove it"],
  positional_separator: ["`/` in a signature", "remove it"],
  expression_list: ["tuples without brackets", "write a list: `[a, b]`"],
  pattern_list: ["tuples without brackets", "write a list: `[a, b]`"],
  generator: ["generator arguments", "wrap it in `[` and `]`"],
  step: ["steps in slices", "use `reversed()` or a comprehension"],
  for_else: ["`else` after `for`", "set a flag before `break`"],
  chained_assignment: ["chained assignment", "assign each name on a line of its own"],
  annotation: ["types on variables", "remove the `:` and the type"],
  one_line_block: ["blocks on the line of their `:`", "start a new line and indent it"],
} as const;

type Missing = keyof typeof MISSING;

export function isMissing(name: string): name is Missing {
  return Object.hasOwn(MISSING, name);
}

export function notInLanguage(file: SourceFile, where: Range | number, feature: Missing): Failure {
  const [name, hint] = MISSING[feature];
  return syntaxError(file, where, `the BUILD language has no ${name}`, hint);
}
