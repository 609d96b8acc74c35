// The BUILD language: text -> syntax tree -> values. It knows no disk and no targets.
//
//     const globals = builtinScope();                       // add the host's natives with `globals.set`
//     const scope = new Scope(globals);
//     execute(file, parse(file), scope, new Thread(context));

export { ALTERNATIVES } from "./alternatives.ts";
export { builtinScope } from "./builtins/scope.ts";
export { Callable, call } from "./callable.ts";
export { execute } from "./execute.ts";
export { LIMITS } from "./limits.ts";
export { native } from "./native.ts";
export { type CallSite, Origin } from "./origin.ts";
export { parse } from "./reader/parse.ts";
export { Scope } from "./scope.ts";
export type { Module, Statement } from "./syntax.ts";
export { percentFormat, toText } from "./text.ts";
export { type Context, Thread } from "./thread.ts";
export {
  Dict,
  describe,
  equal,
  fault,
  freeze,
  HostValue,
  isCallable,
  isTruthy,
  typeName,
  type Value,
} from "./values.ts";
