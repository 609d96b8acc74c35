// Environment markers, as PEP 508 defines them: `python_version < "3.11" and extra == "socks"`.
import { Failure } from "../support/failure.ts";
import { didYouMean } from "../support/suggest.ts";
import type { MarkerValues } from "./target-environment.ts";
import { parseSpecifiers, satisfies } from "./version.ts";
import { normaliseName } from "./wheel-name.ts";

type Operand = { readonly variable: string } | { readonly text: string };

export type Marker =
  | { readonly operator: "and" | "or"; readonly terms: readonly Marker[] }
  | { readonly operator: string; readonly left: Operand; readonly right: Operand };

const VERSION_VARIABLES = ["implementation_version", "platform_release", "python_full_version", "python_version"];
const SELECTORS = ["extra", "extras", "dependency_groups"] as const;
const VARIABLES = [
  ...VERSION_VARIABLES,
  ...SELECTORS,
  "implementation_name",
  "os_name",
  "platform_machine",
  "platform_python_implementation",
  "platform_system",
  "platform_version",
  "sys_platform",
];
const TOKEN = /"[^"]*"|'[^']*'|===|[=!~<>]=|not\s+in\b|[\w.]+|\S/g;
const COMPARISON = /^(===|[=!~<>]=|[<>]|in|not in)$/;
const DEEPEST_NESTING = 100;

export function parseMarker(text: string): Marker {
  const tokens = text.match(TOKEN) ?? [];
  let at = 0;
  const refuse = (wanted: string, hint?: string): never => {
    const found = tokens[at] === undefined ? "its end" : `\`${tokens[at]}\``;
    throw new Failure("parse", `the marker \`${text.trim()}\` has ${found} where ${wanted} should be`, {
      hint: hint ?? 'write it like `python_version < "3.11"`',
    });
  };
  const take = (token: string): boolean => tokens[at] === token && ++at > 0;
  const operand = (): Operand => {
    const token = tokens[at] ?? "";
    // Old metadata has `os.name` and `python_implementation`.
    const variable = token.replace(".", "_").replace(/^python_implementation$/, "platform_$&");
    const isText = /^["']./s.test(token);
    if (!isText && !VARIABLES.includes(variable)) refuse("a variable or quoted text", didYouMean(token, VARIABLES));
    at++;
    return isText ? { text: token.slice(1, -1) } : { variable };
  };
  const term = (depth: number): Marker => {
    if (depth < DEEPEST_NESTING && take("(")) {
      const inner = either(depth + 1);
      return take(")") ? inner : refuse("`)`");
    }
    const left = operand();
    const operator = tokens[at]?.replace(/\s+/, " ") ?? "";
    if (!COMPARISON.test(operator)) refuse("a comparison");
    at++;
    return { operator, left, right: operand() };
  };
  const series = (operator: "and" | "or", next: () => Marker): Marker => {
    const first = next();
    const terms = [first];
    while (take(operator)) terms.push(next());
    return terms.length === 1 ? first : { operator, terms };
  };
  const either = (depth: number): Marker => series("or", () => series("and", () => term(depth)));
  const marker = either(0);
  return at === tokens.length ? marker : refuse("`and` or `or`");
}

function compare(left: string, operator: string, right: string, asVersions: boolean): boolean {
  if (operator.endsWith("in")) return right.includes(left) === (operator === "in");
  const specifiers = asVersions ? parseSpecifiers(operator + right) : undefined;
  if (specifiers) return satisfies(left, specifiers);
  if (operator === "~=" || operator === "===") {
    throw new Failure(
      "parse",
      `a marker compares \`${left}\` and \`${right}\` with \`${operator}\`, which is for versions`,
      {
        hint: "write a version such as `3.11`, or use `==`",
      },
    );
  }
  // Text has no order, so `<=` and `>=` can only find it equal.
  return operator === "!=" ? left !== right : operator.includes("=") && left === right;
}

/** What is being installed. To uv's locks `extra` is a set, which is equal to each of its members. */
export interface Selection {
  readonly extra?: string | ReadonlySet<string>;
  readonly extras?: ReadonlySet<string>;
  readonly dependency_groups?: ReadonlySet<string>;
}

/** `chosen` may be just the extra being installed. */
export function evaluateMarker(marker: Marker, values: MarkerValues, chosen: Selection | string = ""): boolean {
  const selection: Selection = typeof chosen === "string" ? { extra: chosen } : chosen;
  if ("terms" in marker) {
    // Every term is evaluated, so that a faulty one is a fault on every platform.
    const results = marker.terms.map((term) => evaluateMarker(term, values, selection));
    return marker.operator === "and" ? results.every(Boolean) : results.some(Boolean);
  }
  const { operator } = marker;
  const operands = [marker.left, marker.right];
  const variables = operands.flatMap((operand) => ("variable" in operand ? operand.variable : []));
  const selector = SELECTORS.find((name) => variables.includes(name));
  const selected = selector && (selection[selector] ?? (selector === "extra" ? "" : new Set<string>()));
  if (typeof selected === "object") {
    const isMember = operands.some((operand) => "text" in operand && selected.has(normaliseName(operand.text)));
    return isMember === (operator === "==" || operator === "in");
  }
  const [left = "", right = ""] = operands.map((operand) => {
    const value = "text" in operand ? operand.text : (selected ?? values[operand.variable]);
    return selector ? normaliseName(value ?? "") : value;
  });
  const asVersions = variables.some((variable) => VERSION_VARIABLES.includes(variable));
  // A Python built from an untagged commit ends its version in `+`.
  return compare(asVersions ? left.replace(/\+$/, "") : left, operator, right, asVersions);
}

export function markerHolds(text: string | undefined, values: MarkerValues, selection?: Selection): boolean {
  return text === undefined || evaluateMarker(parseMarker(text), values, selection);
}
