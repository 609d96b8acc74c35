import { Failure } from "./failure.ts";
import { didYouMean } from "./suggest.ts";

export interface Flag {
  /** `switch` takes no value; `optional` takes one only after `=`; `list` may be repeated. */
  readonly type: "switch" | "text" | "optional" | "integer" | "list";
  readonly help: string;
  readonly short?: string;
  /** Other long names. */
  readonly aliases?: readonly string[];
  /** What the help calls the value. */
  readonly value?: string;
  /** The help leaves it out, because it exists only for compatibility with other tools. */
  readonly hidden?: boolean;
}

export type Flags = Readonly<Record<string, Flag>>;

interface ValueOfType {
  switch: boolean;
  text: string | undefined;
  /** Empty when given without a value. */
  optional: string | undefined;
  integer: number | undefined;
  list: string[];
}

export type FlagValues<F extends Flags> = { readonly [Name in keyof F]: ValueOfType[F[Name]["type"]] };

export interface ParsedArguments<F extends Flags> {
  readonly flags: FlagValues<F>;
  readonly positionals: string[];
  /** What follows `--`, untouched. */
  readonly rest: string[];
}

export interface ParseOptions {
  /** Everything from the first positional on is left, unparsed, in `positionals`. */
  readonly stopAtPositional?: boolean;
  /** The next step after an unknown flag that resembles none of ours. */
  readonly unknownHint?: string | undefined;
}

// Please spells flags with `_` and pex with `-`; either works for both.
const normalised = (name: string): string => name.replaceAll("-", "_");

class ArgumentReader {
  readonly #definitions: Flags;
  readonly #options: ParseOptions;
  readonly #pending: string[];
  readonly #values: Record<string, ValueOfType[Flag["type"]]> = {};

  constructor(definitions: Flags, args: readonly string[], options: ParseOptions) {
    this.#definitions = definitions;
    this.#options = options;
    this.#pending = args.toReversed();
    for (const [name, { type }] of Object.entries(definitions)) {
      this.#values[name] = type === "switch" ? false : type === "list" ? [] : undefined;
    }
  }

  read(): { flags: unknown; positionals: string[]; rest: string[] } {
    const positionals: string[] = [];
    for (let arg = this.#pending.pop(); arg !== undefined && arg !== "--"; arg = this.#pending.pop()) {
      if (arg.startsWith("--")) this.#long(arg);
      else if (arg.startsWith("-") && arg !== "-") this.#shorts(arg);
      else if (this.#options.stopAtPositional) positionals.push(arg, ...this.#pending.splice(0).reverse());
      else positionals.push(arg);
    }
    return { flags: this.#values, positionals, rest: this.#pending.reverse() };
  }

  #long(arg: string): void {
    const equals = arg.indexOf("=");
    const written = equals < 0 ? arg : arg.slice(0, equals);
    const wanted = normalised(written.slice(2));
    const [name, flag] = this.#find(written, (name, { aliases = [] }) =>
      [name, ...aliases].some((spelling) => normalised(spelling) === wanted),
    );
    this.#set(name, flag, written, equals < 0 ? undefined : arg.slice(equals + 1));
  }

  #shorts(arg: string): void {
    for (let i = 1; i < arg.length; i++) {
      const written = `-${arg[i]}`;
      const [name, flag] = this.#find(written, (_, { short }) => short === arg[i]);
      const attached = flag.type === "switch" || i + 1 === arg.length ? undefined : arg.slice(i + 1).replace(/^=/, "");
      this.#set(name, flag, written, attached);
      if (flag.type !== "switch") return;
    }
  }

  /** The last definition wins, so that a command's own `-n` hides the global one. */
  #find(written: string, matches: (name: string, flag: Flag) => boolean): [string, Flag] {
    const found = Object.entries(this.#definitions).findLast(([name, flag]) => matches(name, flag));
    if (found) return found;
    const hint = didYouMean(written.replace(/^-+/, ""), Object.keys(this.#definitions), "--");
    throw new Failure("usage", `unknown flag \`${written}\``, { hint: hint ?? this.#options.unknownHint });
  }

  #set(name: string, flag: Flag, written: string, attached: string | undefined): void {
    if (flag.type === "switch") {
      if (attached !== undefined) throw new Failure("usage", `\`${written}\` takes no value`);
      this.#values[name] = true;
      return;
    }
    const value = attached ?? (flag.type === "optional" ? "" : this.#pending.pop());
    if (value === undefined) {
      throw new Failure("usage", `\`${written}\` needs a value`, { hint: `write \`${written} ${valueName(flag)}\`` });
    }
    if (flag.type === "integer" && !/^-?\d+$/.test(value)) {
      throw new Failure("usage", `\`${written}\` needs a whole number, not \`${value}\``);
    }
    const earlier = this.#values[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else this.#values[name] = flag.type === "integer" ? Number(value) : value;
  }
}

export const valueName = (flag: Flag): string => flag.value ?? (flag.type === "integer" ? "N" : "VALUE");

// Not `util.parseArgs`: it has no optional values or aliases, and refuses values that start with a dash.
export function parseArguments<F extends Flags>(
  definitions: F,
  args: readonly string[],
  options: ParseOptions = {},
): ParsedArguments<F> {
  return new ArgumentReader(definitions, args, options).read() as ParsedArguments<F>;
}

// The flags of the built-in tools have no help, because rules write them.
export const TEXT = { type: "text", help: "" } as const;
export const LIST = { type: "list", help: "" } as const;
export const SWITCH = { type: "switch", help: "" } as const;

export const nonEmpty = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);

export interface ToolArguments<F extends Flags> {
  readonly flags: FlagValues<F>;
  /** The positional arguments, including those after `--`. */
  readonly operands: string[];
  required(flag: keyof F & string, fallback?: string): string;
  usageFailure(message: string): Failure;
}

/** Reads the command line of a built-in tool. Each failure names the tool and lists its flags. */
export function parseToolArguments<F extends Flags>(
  tool: string,
  definitions: F,
  args: readonly string[],
  mostOperands = 0,
): ToolArguments<F> {
  const usageFailure = (message: string): Failure =>
    new Failure("usage", `${tool}: ${message}`, { hint: `its flags are --${Object.keys(definitions).join(", --")}` });
  let parsed: ParsedArguments<F>;
  try {
    parsed = parseArguments(definitions, args);
  } catch (error) {
    throw error instanceof Failure ? usageFailure(error.message) : error;
  }
  const operands = [...parsed.positionals, ...parsed.rest];
  if (operands.length > mostOperands) throw usageFailure(`unexpected argument \`${operands[mostOperands]}\``);
  const required = (flag: keyof F & string, fallback?: string): string => {
    const value = parsed.flags[flag] ?? fallback;
    if (value && typeof value === "string") return value;
    throw usageFailure(`\`--${flag}\` is required`);
  };
  return { flags: parsed.flags, operands, required, usageFailure };
}
