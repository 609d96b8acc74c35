import type { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import { plural } from "../support/text.ts";
import type { Scope } from "./scope.ts";
import type { Parameter as ParameterNode } from "./syntax.ts";
import type { Thread } from "./thread.ts";
import { Dict, describe, describeType, fault, typeName, type Value } from "./values.ts";

export interface Parameter extends Omit<ParameterNode, "default"> {
  /** The default as it is written; undefined for a required parameter. */
  readonly defaultText: string | undefined;
  /** The default, when it is the same for every call. */
  readonly constant: Value | undefined;
  /** Otherwise, what works it out for one call. */
  readonly compute: ((caller: Scope, thread: Thread) => Value) | undefined;
}

/** The keyword of each argument of a call, or undefined for a positional one. It may stop short of the last. */
type Keywords = readonly (string | undefined)[];

/** Lets a fault point at the argument that caused it: its position in the call, and whether its keyword is to blame. */
export type Blame = (error: Failure, position: number, keyword: boolean) => Failure;

interface SignatureOptions {
  /** Refuse positional arguments. */
  readonly keywordsOnly?: boolean;
  /** Gather surplus positional arguments into a list, after the parameters. */
  readonly restArguments?: boolean;
  /** Gather unknown keyword arguments into a dict, last. */
  readonly restKeywords?: boolean;
  /** Refuse None for a typed parameter that has no default. Functions written in the language let it through. */
  readonly refusesNone?: boolean;
}

/** Matches the arguments of a call to a function's parameters. */
export class Signature {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly options: SignatureOptions;
  readonly #positions = new Map<string, number>();

  constructor(name: string, parameters: readonly Parameter[], options: SignatureOptions = {}) {
    this.name = name;
    this.parameters = parameters;
    this.options = options;
    parameters.forEach((parameter, position) => {
      for (const keyword of [parameter.name, ...parameter.aliases]) this.#positions.set(keyword, position);
    });
  }

  /** One value for each parameter, in order, then the surplus arguments if the function takes them. */
  bind(values: readonly Value[], keywords: Keywords, thread: Thread, blame: Blame): Value[] {
    const { parameters, options } = this;
    const bound = new Array<Value | undefined>(parameters.length).fill(undefined);
    const rest: Value[] | undefined = options.restArguments ? [] : undefined;
    const restKeywords = options.restKeywords ? new Dict() : undefined;
    for (let i = 0; i < values.length; i++) {
      const value = values[i] ?? null;
      const keyword = keywords[i];
      const position = keyword === undefined ? i : (this.#positions.get(keyword) ?? parameters.length);
      const parameter = parameters[position];
      if (keyword === undefined && options.keywordsOnly) throw blame(this.#positionalRefused(parameter), i, false);
      if (parameter) {
        if (bound[position] !== undefined) thread.warnOrFail(blame(this.#givenTwice(parameter), i, true));
        if (value !== null && parameter.types.length > 0 && !parameter.types.includes(typeName(value))) {
          throw blame(this.#wrongType(parameter, value), i, false);
        }
        bound[position] = value;
      } else if (keyword === undefined) {
        if (!rest) throw blame(this.#tooMany(), i, false);
        rest.push(value);
      } else {
        if (!restKeywords) throw blame(this.#unknownKeyword(keyword), i, true);
        restKeywords.set(keyword, value);
      }
    }
    this.#fillDefaults(bound, thread);
    if (rest) bound.push(rest);
    if (restKeywords) bound.push(restKeywords);
    return bound as Value[];
  }

  #fillDefaults(bound: (Value | undefined)[], thread: Thread): void {
    const { caller } = thread;
    for (let position = 0; position < bound.length; position++) {
      const given = bound[position];
      if (given !== undefined && given !== null) continue;
      const parameter = this.parameters[position] as Parameter;
      // None asks for the default, but only where the parameter has a type.
      if (given === null && parameter.types.length === 0) continue;
      if (parameter.constant !== undefined) bound[position] = parameter.constant;
      else if (parameter.compute) bound[position] = parameter.compute(caller, thread);
      else if (given === undefined) throw fault(`\`${this.name}\` needs the argument \`${parameter.name}\``);
      else if (this.options.refusesNone) throw this.#wrongType(parameter, null);
    }
  }

  #positionalRefused(parameter: Parameter | undefined) {
    return fault(`\`${this.name}\` takes keyword arguments only`, parameter && `write \`${parameter.name} = ...\``);
  }

  #givenTwice({ name }: Parameter) {
    return fault(`\`${this.name}\` is given \`${name}\` twice`, "remove one of them: only the last counts");
  }

  #tooMany() {
    return fault(`\`${this.name}\` takes at most ${plural(this.parameters.length, "argument")}`);
  }

  #unknownKeyword(keyword: string) {
    const names = this.parameters.map(({ name }) => name).filter((name) => !name.startsWith("_"));
    const all = names.length > 0 ? `its arguments are ${names.join(", ")}` : undefined;
    return fault(`\`${this.name}\` has no argument \`${keyword}\``, didYouMean(keyword, this.#positions.keys()) ?? all);
  }

  #wrongType({ name, types }: Parameter, value: Value) {
    const wanted = types.map(describeType).join(" or ");
    const hint =
      typeof value === "string" && types.includes("list") ? `write \`[${JSON.stringify(value)}]\`` : undefined;
    return fault(`\`${name}\` of \`${this.name}\` must be ${wanted}, not ${describe(value)}`, hint);
  }
}
