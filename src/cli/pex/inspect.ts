// Prints the result of `plz pex inspect`.
import type { Inspection } from "../../pex/inspect.ts";
import { parseWheelName } from "../../python/wheel-name.ts";
import { shellQuote } from "../../support/shell-words.ts";
import { plural } from "../../support/text.ts";
import { formatBytes, formatColumns } from "../display/columns.ts";

function describeEntry({ main, entry_point, script, test, plzpex_format }: Inspection["settings"]): string {
  if (test) return "the test runner";
  if (main) return `the file ${main}`;
  if (script) return `the script ${script}`;
  if (entry_point) return `the ${entry_point.includes(":") ? "function" : "module"} ${entry_point}`;
  return plzpex_format === undefined ? "none recorded" : "none: it acts as `python`";
}

function describeStart(start: Inspection["start"]): string[] {
  if ("problem" in start) return start.problem.split("\n");
  const why = start.passed_over.length > 0 ? "the first that fits, after:" : "the first candidate, and it fits";
  const lines = [`${start.path} (${start.implementation} ${start.version})`, why];
  return [...lines, ...start.passed_over.map((reason) => `  ${reason}`)];
}

export function formatInspection({ settings, candidates, sizes, codeFiles, distributions, start }: Inspection): string {
  const inherited = settings.inherit_path ?? "false";
  const facts: Record<string, readonly string[]> = {
    "Entry point": [describeEntry(settings)],
    Arguments: [(settings.inject_args ?? []).map(shellQuote).join(" ")],
    Variables: Object.entries(settings.inject_env ?? {}).map(([name, value]) => `${name}=${shellQuote(value)}`),
    "Python options": [(settings.inject_python_args ?? []).map(shellQuote).join(" ")],
    "Host's packages": [inherited === "false" ? "" : `searched ${inherited === "prefer" ? "first" : "last"}`],
    Requirements: [(settings.requirements ?? []).join(", ")],
    Constraints: [(settings.interpreter_constraints ?? []).join(" or ")],
    Candidates: [candidates.join(", ")],
    "Runs here with": describeStart(start),
  };
  const rows = Object.entries(facts).flatMap(([label, lines]) =>
    lines.filter(Boolean).map((line, at) => [at === 0 ? `${label}:` : "", line]),
  );
  const parts = [
    [formatBytes(sizes.distributions), plural(distributions.length, "distribution")],
    ...distributions.map(({ file, size }) => {
      const wheel = parseWheelName(file);
      const [python, abi, platforms] = file.slice(0, -".whl".length).split("-").slice(-3);
      const tags = [python, abi, platforms?.split(".")[0]].join("-");
      return [formatBytes(size), wheel ? `  ${wheel.name} ${wheel.version} (${tags})` : `  ${file}`];
    }),
    [formatBytes(sizes.code), plural(codeFiles, "first-party file")],
    [formatBytes(sizes.bootstrap), "the bootstrap"],
    [formatBytes(sizes.preamble), "the preamble"],
  ];
  return `${formatColumns(rows)}\n${formatColumns(parts)}`;
}
