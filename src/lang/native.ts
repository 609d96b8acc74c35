import { Callable } from "./callable.ts";
import { withinMemory } from "./limits.ts";
import { type Parameter, Signature } from "./signature.ts";
import type { Context, Thread } from "./thread.ts";
import { Dict, freeze, HostValue, type Value } from "./values.ts";

const PARAMETER = /(\*{0,2})(\w*)(?::([\w|]+))?((?:&\w+)*)(?:=("(?:[^"\\]|\\.)*"|[^,\s]+))?\s*(?:,\s*|$)/gy;
const WORDS: Readonly<Record<string, Value>> = { None: null, True: true, False: false };

function configSetting(path: readonly string[], thread: Thread): Value {
  let value: Value | undefined = thread.context.config;
  for (const key of path) value = value instanceof HostValue || value instanceof Dict ? value.get(key) : undefined;
  return value ?? null;
}

function readDefault(text: string | undefined): Pick<Parameter, "constant" | "compute"> {
  if (text === undefined) return { constant: undefined, compute: undefined };
  if (text.startsWith("CONFIG.")) {
    const path = text.split(".").slice(1);
    return { constant: undefined, compute: (_caller, thread) => configSetting(path, thread) };
  }
  const value = text === "{}" ? new Dict() : text in WORDS ? (WORDS[text] ?? null) : (JSON.parse(text) as Value);
  return { constant: freeze(value), compute: undefined };
}

// The real parser is not used here, so that an evaluation whose syntax trees are all cached need not load it.
function readSignature(name: string, declaration: string): Signature {
  const list = declaration.slice(declaration.indexOf("(") + 1, declaration.lastIndexOf(")")).trim();
  const parameters: Parameter[] = [];
  const options = { keywordsOnly: false, restArguments: false, restKeywords: false, refusesNone: true };
  let read = 0;
  for (const [all, stars, name = "", types, aliases = "", defaultText] of list.matchAll(PARAMETER)) {
    read += all.length;
    if (stars) options[stars === "**" ? "restKeywords" : name ? "restArguments" : "keywordsOnly"] = true;
    if (stars || !name) continue;
    const annotation = { types: types?.split("|") ?? [], aliases: aliases.split("&").slice(1) };
    parameters.push({ name, ...annotation, defaultText, ...readDefault(defaultText) });
  }
  if (read !== list.length) throw new Error(`bad signature of ${name} at: ${list.slice(read)}`);
  return new Signature(name, parameters, options);
}

type Body = (args: Value[], thread: Thread) => Value | undefined;

class Native extends Callable {
  readonly name: string;
  readonly doc: string | undefined;
  readonly span = undefined;
  readonly #declaration: string;
  readonly #body: Body;
  #parsed: Signature | undefined;

  constructor(declaration: string, body: Body, doc: string | undefined) {
    super();
    this.name = declaration.slice(0, declaration.indexOf("(")).trim();
    this.#declaration = declaration;
    this.#body = body;
    this.doc = doc;
  }

  get signature(): Signature {
    this.#parsed ??= readSignature(this.name, this.#declaration);
    return this.#parsed;
  }

  run(args: Value[], thread: Thread): Value {
    const result = this.#body(args, thread) ?? null;
    return typeof result === "string" ? withinMemory(result) : result;
  }
}

/**
 * A function written in TypeScript.
 *
 *     native("tag(name:str, tag:str&suffix=\"lib\")", ([name, tag]: [string, string], thread: Thread<MyContext>) => ...)
 *
 * The body gets one value for each parameter, in order and of the declared types, so annotate it with that tuple. A
 * typed parameter is None only if its default is None: a required one refuses None. A default is `None`, `True`,
 * `False`, an integer, a double-quoted string, `[]`, `{}` or `CONFIG.KEY`. A leading `*` refuses positional arguments;
 * a last `*args` and `**kwargs` gather the surplus into a list and a Dict. Returning nothing gives None.
 */
export function native<Args extends Value[], C extends Context = Context>(
  declaration: string,
  // biome-ignore lint/suspicious/noConfusingVoidType: a body that only has effects needs no `return`.
  body: (args: Args, thread: Thread<C>) => Value | void,
  doc?: string,
): Callable {
  return new Native(declaration, body as unknown as Body, doc);
}
