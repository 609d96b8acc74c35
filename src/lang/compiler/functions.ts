import type { Span } from "../../support/failure.ts";
import { spanIn } from "../call-stack.ts";
import { Callable } from "../callable.ts";
import { type Layout, Scope } from "../scope.ts";
import { type Parameter, Signature } from "../signature.ts";
import type { FunctionNode, Parameter as ParameterNode, Statement } from "../syntax.ts";
import type { Thread } from "../thread.ts";
import type { Value } from "../values.ts";
import { type Code, layoutOf, type Unit } from "./code.ts";
import { compileExpression } from "./expressions.ts";
import { compileBlock, type StatementCode } from "./statements.ts";

function assignedNames(body: readonly Statement[]): string[] {
  return body.flatMap((statement) => {
    if (statement.kind === "assign") return statement.target;
    if (statement.kind === "for") return [statement.target, assignedNames(statement.body)].flat();
    if (statement.kind !== "if") return [];
    return [...statement.branches.map((branch) => branch.body), statement.otherwise].flatMap(assignedNames);
  });
}

/**
 * As in Please, a default is evaluated at each call and in the caller's scope, so that it sees the caller's `CONFIG`
 * and variables. Names that the caller lacks come from where the function is defined.
 */
function compileParameter(node: ParameterNode, unit: Unit, home: Scope): Parameter {
  const { name, types, aliases, default: written } = node;
  const defaultText = written && unit.file.text.slice(written.start, written.end);
  const parameter = { name, types, aliases, defaultText, constant: undefined, compute: undefined };
  if (!written) return parameter;
  if (written.kind === "literal") return { ...parameter, constant: written.value };
  // An empty list has no item to assign, so every call can share one.
  if (written.kind === "list" && written.items.length === 0) return { ...parameter, constant: [] };
  const reads = new Set<string>();
  const code = compileExpression(written, { ...unit, layout: layoutOf([]), reads });
  if (reads.size === 0) return { ...parameter, compute: code };
  const compute: Code = (caller, thread) => {
    const scope = new Scope(caller);
    for (const read of reads) {
      const value = caller.lookup(read) === undefined ? home.lookup(read) : undefined;
      if (value !== undefined) scope.set(read, value);
    }
    return code(scope, thread);
  };
  return { ...parameter, compute };
}

/** What all the closures made from one `def` or `lambda` share. */
interface Definition {
  readonly node: FunctionNode;
  readonly unit: Unit;
  compiled?: { readonly layout: Layout; readonly body: StatementCode };
}

function compileBody({ node, unit }: Definition): NonNullable<Definition["compiled"]> {
  // Parameters come first, so that the bound arguments serve as the slots. Please lets a name repeat; the last wins.
  const parameters = node.parameters.map(({ name }, i, all) =>
    all.findLastIndex((other) => other.name === name) === i ? name : `#${i}`,
  );
  const layout = layoutOf([...parameters, ...assignedNames(node.body)]);
  return { layout, body: compileBlock(node.body, { ...unit, layout, reads: undefined }, node) };
}

class Closure extends Callable {
  readonly name: string;
  readonly doc: string | undefined;
  readonly span: Span;
  readonly #definition: Definition;
  readonly #home: Scope;
  #bound: Signature | undefined;

  constructor(definition: Definition, home: Scope) {
    super();
    this.name = definition.node.name;
    this.doc = definition.node.doc;
    this.span = spanIn(definition.unit.file, definition.node);
    this.#definition = definition;
    this.#home = home;
  }

  get signature(): Signature {
    const { node, unit } = this.#definition;
    this.#bound ??= new Signature(
      this.name,
      node.parameters.map((parameter) => compileParameter(parameter, unit, this.#home)),
    );
    return this.#bound;
  }

  run(args: Value[], thread: Thread): Value {
    this.#definition.compiled ??= compileBody(this.#definition);
    const { layout, body } = this.#definition.compiled;
    const outcome = body(new Scope(this.#home, layout, args), thread);
    return outcome === undefined || typeof outcome === "symbol" ? null : outcome;
  }
}

export function compileFunction(node: FunctionNode, unit: Unit): Code {
  const definition: Definition = { node, unit };
  return (scope) => new Closure(definition, scope);
}
