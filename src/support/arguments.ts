import { Failure, outcomeOf } from "./failure.ts";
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
  /** Another tool has the flag and plz refuses it. `help` is then the reason, and this is what to do instead. */
  readonly instead?: string;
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

interface ParseOptions {
  /** Everything from the first positional on is left, unparsed, in `positionals`. */
  readonly stopAtPositional?: boolean;
  /** The next step after an unknown flag that resembles none of ours. */
  readonly unknownHint?: string;
}

// Please spells flags with `_` and pex with `-`; either works for both.
const normalised = (name: string): string => name.replaceAll("-", "_");

export const valueName = (flag: Flag): string => flag.value ?? (flag.type === "integer" ? "N" : "VALUE");

/** The last definition wins, so that a command's own `-n` hides the global one. */
function findFlag(definitions: Flags, written: string, unknownHint: string | undefined): [string, Flag] {
  const long = written.length > 2 ? normalised(written.slice(2)) : undefined;
  const found = Object.entries(definitions).findLast(([name, { short, aliases = [] }]) =>
    long === undefined ? short === written[1] : [name, ...aliases].some((spelling) => normalised(spelling) === long),
  );
  if (found?.[1].instead)
    throw new Failure("usage", `\`${written}\` is not supported: ${found[1].help}`, { hint: found[1].instead });
  if (found) return found;
  const accepted = Object.keys(definitions).filter((name) => !definitions[name]?.instead);
  const hint = didYouMean(written.replace(/^-+/, ""), accepted, "--");
  throw new Failure("usage", `unknown flag \`${written}\``, { hint: hint ?? unknownHint });
}

function flagValue(flag: Flag, written: string, attached: string | undefined, pending: string[]) {
  if (flag.type === "switch") {
    if (attached === undefined) return true;
    throw new Failure("usage", `\`${written}\` takes no value`, { hint: "write the flag by itself" });
  }
  const value = attached ?? (flag.type === "optional" ? "" : pending.pop());
  if (value === undefined) {
    throw new Failure("usage", `\`${written}\` needs a value`, { hint: `write \`${written} ${valueName(flag)}\`` });
  }
  if (flag.type !== "integer") return value;
  if (/^-?\d+$/.test(value)) return Number(value);
  throw new Failure("usage", `\`${written}\` needs a whole number, not \`${value}\``, {
    hint: "write it with digits only",
  });
}

// `util.parseArgs` would not do: it has no optional values or aliases, and refuses values that start with a dash.
export function parseArguments<F extends Flags>(
  definitions: F,
  args: readonly string[],
  options: ParseOptions = {},
): ParsedArguments<F> {
  const values: Record<string, unknown> = {};
  for (const [name, { type }] of Object.entries(definitions)) {
    values[name] = type === "switch" ? false : type === "list" ? [] : undefined;
  }
  const pending = args.toReversed();
  const positionals: string[] = [];
  const set = ([name, flag]: [string, Flag], written: string, attached: string | undefined): void => {
    const [earlier, value] = [values[name], flagValue(flag, written, attached, pending)];
    if (Array.isArray(earlier)) earlier.push(value);
    else values[name] = value;
  };
  for (let arg = pending.pop(); arg !== undefined && arg !== "--"; arg = pending.pop()) {
    if (arg.startsWith("--")) {
      const [written = "", attached] = arg.split(/=(.*)/s);
      set(findFlag(definitions, written, options.unknownHint), written, attached);
    } else if (arg.startsWith("-") && arg !== "-") {
      for (let i = 1; i < arg.length; i++) {
        const found = findFlag(definitions, `-${arg[i]}`, options.unknownHint);
        const takesValue = found[1].type !== "switch";
        set(found, `-${arg[i]}`, takesValue && i + 1 < arg.length ? arg.slice(i + 1).replace(/^=/, "") : undefined);
        if (takesValue) break;
      }
    } else positionals.push(arg, ...(options.stopAtPositional ? pending.splice(0).reverse() : []));
  }
  return { flags: values as FlagValues<F>, positionals, rest: pending.reverse() };
}

/** For a flag that is accepted only so that scripts written for Please keep working. */
export const NO_EFFECT = { help: "Has no effect", hidden: true } as const;

export const refused = (reason: string, instead: string, short?: string) =>
  ({ type: "switch", hidden: true, help: reason, instead, short }) as const;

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
    new Failure("usage", `${tool}: ${message}`, { hint: `use one of --${Object.keys(definitions).join(", --")}` });
  const parsed = outcomeOf(() => parseArguments(definitions, args));
  if (parsed instanceof Failure) throw usageFailure(parsed.message);
  const operands = [...parsed.positionals, ...parsed.rest];
  if (operands.length > mostOperands) throw usageFailure(`unexpected argument \`${operands[mostOperands]}\``);
  const required = (flag: keyof F & string, fallback?: string): string => {
    const value = parsed.flags[flag] ?? fallback;
    if (value && typeof value === "string") return value;
    throw usageFailure(`\`--${flag}\` is required`);
  };
  return { flags: parsed.flags, operands, required, usageFailure };
}
