// The syntax tree: plain JSON data, so that a caller can cache it by the file's content.

/** UTF-16 offsets into the file's text. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

type Node<Kind extends string, Fields = unknown> = Range & { readonly kind: Kind } & Readonly<Fields>;

export type BinaryOperator =
  | ("+" | "-" | "*" | "/" | "//" | "%" | "|")
  | ("==" | "!=" | "<" | "<=" | ">" | ">=" | "in" | "not in" | "is" | "is not")
  | ("and" | "or");

export interface Argument extends Range {
  /** Absent for a positional argument. */
  readonly name?: string;
  readonly value: Expression;
}

export interface Parameter {
  readonly name: string;
  /** Empty when any value will do. */
  readonly types: readonly string[];
  readonly aliases: readonly string[];
  readonly default?: Expression;
}

/** One `for` of a comprehension, with the `if`s that follow it. */
export interface Loop {
  readonly target: Target;
  readonly sequence: Expression;
  readonly conditions: readonly Expression[];
}

/** A name to bind, or several to unpack a list into. */
export type Target = string | readonly string[];

export type Entry = readonly [key: Expression, value: Expression];
export type CallNode = Node<"call", { callee: Expression; args: readonly Argument[] }>;

export type FunctionNode = Node<
  "function",
  { name: string; parameters: readonly Parameter[]; returns?: string; doc?: string; body: readonly Statement[] }
>;

export type Expression =
  | Node<"literal", { value: string | number | boolean | null }>
  | Node<"format", { parts: readonly Expression[] }>
  | Node<"name", { name: string }>
  | Node<"list", { items: readonly Expression[] }>
  | Node<"dict", { entries: readonly Entry[] }>
  | Node<"list-comprehension", { item: Expression; loops: readonly Loop[] }>
  | Node<"dict-comprehension", { entry: Entry; loops: readonly Loop[] }>
  | Node<"not" | "negate", { operand: Expression }>
  | Node<"binary", { operator: BinaryOperator; left: Expression; right: Expression }>
  | Node<"conditional", { condition: Expression; ifTrue: Expression; ifFalse: Expression }>
  | Node<"attribute", { object: Expression; name: string }>
  | Node<"index", { object: Expression; key: Expression }>
  | Node<"slice", { object: Expression; from?: Expression; to?: Expression }>
  | CallNode
  | FunctionNode;

export interface Branch {
  readonly condition: Expression;
  readonly body: readonly Statement[];
}

/** A `def` is the assignment of a function to its name. */
export type Statement =
  | Node<"expression", { value: Expression }>
  | Node<"assign", { target: Target; value: Expression }>
  | Node<"assign-item", { object: Expression; key: Expression; adds: boolean; value: Expression }>
  | Node<"if", { branches: readonly Branch[]; otherwise: readonly Statement[] }>
  | Node<"for", { target: Target; sequence: Expression; body: readonly Statement[] }>
  | Node<"return", { value?: Expression }>
  | Node<"assert", { condition: Expression; message?: Expression }>
  | Node<"raise", { value: Expression }>
  | Node<"break" | "continue">;

export type Module = readonly Statement[];
