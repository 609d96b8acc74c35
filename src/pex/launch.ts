import { type PythonTarget, programName } from "../python/target-environment.ts";
import type { PreambleConfig } from "./format.ts";

/** How the preamble starts a pex. */
export interface Launch {
  /** As in `linux_amd64`. The default is this machine's. */
  readonly platform?: string;
  /** Tried in order, before the `pythonX.Y` that the pex is built for. */
  readonly interpreters: readonly string[];
  /** How to find the Python that links the pex, if there are no `interpreters`. */
  readonly buildingInterpreter?: readonly string[];
  /** The options that the user gives Python. */
  readonly interpreterArgs?: readonly string[];
  /** Lets Python import `site`, so that the program sees the host's packages. */
  readonly site?: boolean;
  readonly verbosity?: string;
}

/** Whether the arguments hold `-c` or `-m`, alone or at the end of a cluster such as `-um`. */
function namesAProgram(args: readonly string[]): boolean {
  return args.some((arg, i) => /^-[^-WX]*[cm]/.test(arg) && !/^-[^-WX]*[WX]$/.test(args[i - 1] ?? ""));
}

/** What the preamble says was needed when no candidate would do. */
function describeNeeds(constraints: readonly string[]): string {
  if (constraints.length === 0) return "Python 3.8 or later";
  return constraints.map((each) => (/^\s*[A-Za-z]/.test(each) ? each : `Python ${each}`)).join(" or ");
}

function candidates(launch: Launch, python: PythonTarget, targets: readonly PythonTarget[]): readonly string[] {
  const { interpreters, buildingInterpreter: building = [] } = launch;
  if (interpreters.length > 0) return interpreters;
  if (building.length > 0 && targets.some(({ abi }) => abi === python.abi)) return building;
  // On the machine that it is meant for, a name such as `python3` may well be the right version.
  return [...targets.map(programName), ...building.filter((candidate) => !candidate.includes("/"))];
}

export function preambleConfig(
  launch: Launch,
  python: PythonTarget,
  targets: readonly PythonTarget[],
  stub: string,
  constraints: readonly string[] = [],
): PreambleConfig {
  const { interpreterArgs: args = [], site, verbosity = "error" } = launch;
  const noSite = site ? [] : ["-S"];
  return {
    interpreters: [...new Set(candidates(launch, python, targets))],
    fallback_interpreters: [...new Set(targets.map(programName))],
    needs: describeNeeds(constraints),
    // Whatever follows `-m` or `-c` is no longer an option of Python's.
    interpreter_args: namesAProgram(args) ? [...noSite, ...args] : [...args, ...noSite, "-c", stub],
    verbosity,
  };
}

/** The options that a child of `sys.executable` gets too. */
export function pythonOptions({ interpreterArgs: args = [] }: Launch): string[] {
  const end = args.findIndex((_, i) => namesAProgram(args.slice(0, i + 1)));
  return args.slice(0, end < 0 ? undefined : end).filter((arg) => arg !== "-S");
}
