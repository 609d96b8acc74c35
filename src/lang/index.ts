// The BUILD language: text -> syntax tree -> values. It knows nothing of files or targets.
//
//     const globals = builtinScope();                       // add the host's natives with `globals.set`
//     const scope = new Scope(globals);
//     execute(file, parse(file), scope, new Thread(context));

export { builtinScope } from "./builtins/index.ts";
export { Callable, call } from "./callable.ts";
export { execute } from "./execute.ts";
export { percentFormat, toText } from "./formatting.ts";
export { LIMITS } from "./limits.ts";
export { MISSING_BUILTINS } from "./missing-builtins.ts";
export { native } from "./native.ts";
export { parse } from "./parser/parse.ts";
export { Scope } from "./scope.ts";
export type { Module, Statement } from "./syntax.ts";
export { type Context, Thread } from "./thread.ts";
export * from "./values.ts";
