// `plz pex cache`. The bootstrap owns the cache's layout and locks, so it does the work and we show its report.
import { probeInterpreter } from "../../python/interpreter.ts";
import { runProgram } from "../../python/subprocess.ts";
import { Failure } from "../../support/failure.ts";
import { BOOTSTRAP_DIR } from "../../support/installation.ts";
import { plural } from "../../support/text.ts";
import { EXIT, type Invocation } from "../command.ts";
import { formatBytes, formatColumns } from "../display/columns.ts";
import type { CACHE_FLAGS } from "./flags.ts";

interface Entry {
  readonly kind: string;
  readonly path: string;
  readonly name: string;
  readonly bytes: number;
  /** Seconds since 1970. */
  readonly used: number;
  readonly fault?: string;
}

interface CacheReport {
  readonly roots: readonly string[];
  readonly entries: readonly Entry[];
}

type CacheInvocation = Invocation<typeof CACHE_FLAGS>;

const FLAGS_OF_ACTION = { list: [], verify: ["mend"], prune: ["days", "dry-run"] } as const;
type Action = keyof typeof FLAGS_OF_ACTION;

function actionOf({ positionals: [action = "list", ...others], flags }: CacheInvocation): Action {
  if (!Object.hasOwn(FLAGS_OF_ACTION, action) || others.length > 0) {
    throw new Failure("usage", `\`plz pex cache\` cannot \`${[action, ...others].join(" ")}\``, {
      hint: "use `list`, `verify` or `prune`",
    });
  }
  for (const [owner, names] of Object.entries(FLAGS_OF_ACTION)) {
    const stray =
      owner === action ? undefined : names.find((name) => flags[name] !== undefined && flags[name] !== false);
    if (stray)
      throw new Failure("usage", `\`--${stray}\` goes with \`plz pex cache ${owner}\``, {
        hint: "leave the flag out, or use that command",
      });
  }
  if ((flags.days ?? 0) < 0)
    throw new Failure("usage", "`--days` cannot be negative", { hint: "use `--days 0` to keep only what is running" });
  return action as Action;
}

async function runCacheTool(action: Action, { flags, signal }: CacheInvocation): Promise<CacheReport> {
  const { executable } = await probeInterpreter("python3", process.env);
  const options = [
    ...(["mend", "dry-run"] as const).flatMap((name) => (flags[name] ? `--${name}` : [])),
    ...(flags.days === undefined ? [] : ["--days", `${flags.days}`]),
  ];
  const argv = [executable, "-IS", BOOTSTRAP_DIR, "--tool", "cache", action, ...options];
  const { status, stdout, stderr } = await runProgram(argv, { env: process.env, signal });
  if (status === 0) return JSON.parse(stdout) as CacheReport;
  throw new Failure("build", `cannot ${action} the cache of pexes`, {
    output: stderr,
    hint: "correct the fault above, or choose another cache with `PEX_ROOT`",
  });
}

function age({ used }: Entry): string {
  const days = Math.floor((Date.now() / 1000 - used) / 86_400);
  return days < 1 ? "today" : `${plural(days, "day")} ago`;
}

function total(entries: readonly Entry[]): string {
  const bytes = entries.reduce((sum, entry) => sum + entry.bytes, 0);
  return `${plural(entries.length, "entry", "entries")}, ${formatBytes(bytes)}`;
}

const table = (entries: readonly Entry[]): string =>
  formatColumns(entries.map((entry) => [formatBytes(entry.bytes), entry.kind, age(entry), entry.name]));

export async function manageCache(invocation: CacheInvocation): Promise<number> {
  const { flags, terminal } = invocation;
  const action = actionOf(invocation);
  const report = await runCacheTool(action, invocation);
  const { entries, roots } = report;
  const damaged = entries.filter(({ fault }) => fault);
  if (flags.json) terminal.out(`${JSON.stringify(report, null, 2)}\n`);
  else if (action === "verify") terminal.out(damaged.map(({ name, fault }) => `${name}: ${fault}\n`).join(""));
  else terminal.out(table(entries));

  const remedy = flags.mend ? "removed, to be unpacked again when next used" : "`--mend` removes them";
  const summaries = {
    list: roots.length > 0 ? `${total(entries)} in ${roots.join(", ")}` : "No pex has unpacked anything yet",
    verify: `Checked ${total(entries)}: ${damaged.length > 0 ? `${damaged.length} damaged; ${remedy}` : "all whole"}`,
    prune: `${flags["dry-run"] ? "Would remove" : "Removed"} ${total(entries)}`,
  };
  terminal.err(`${summaries[action]}\n`);
  return damaged.length > 0 && !flags.mend ? EXIT.usage : EXIT.ok;
}
