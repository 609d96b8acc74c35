// Prints the table of docs/performance.md. Arguments choose groups of cases: `npm run bench -- start monorepo`.

import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { impacted, mutants } from "./cases/impacted.ts";
import { monorepo } from "./cases/monorepo.ts";
import { packaging } from "./cases/packaging.ts";
import { peers } from "./cases/peers.ts";
import { remote } from "./cases/remote.ts";
import { scale } from "./cases/scale.ts";
import { largeServer, server } from "./cases/server.ts";
import { small } from "./cases/small.ts";
import { start } from "./cases/start.ts";
import { tests } from "./cases/tests.ts";
import type { Group, Row } from "./measure.ts";
import { Workspace } from "./workspace.ts";

const GROUPS: Record<string, Group> = {
  tests,
  impacted,
  mutants,
  start,
  packaging,
  small,
  monorepo,
  server,
  "large-server": largeServer,
  scale,
  remote,
  peers,
};

function amount(value: number, unit: Row["unit"]): string {
  if (unit === "ms" && value >= 1000) return `${(value / 1000).toFixed(1)} s`;
  return `${value.toFixed(value < 100 && unit !== "mutants" ? 1 : 0)} ${unit}`;
}

function format({ name, against = "", unit, ours, theirs, atMost }: Row): string {
  const figure = ours / (theirs ?? 1);
  const shown = theirs === undefined ? amount(ours, unit) : figure.toFixed(figure < 0.1 ? 3 : 2);
  const limit = atMost === undefined ? "" : theirs === undefined ? `${atMost} ${unit}` : atMost;
  const verdict = atMost !== undefined && figure > atMost ? " (missed)" : "";
  const sides = theirs === undefined ? "" : `${amount(ours, unit)} / ${amount(theirs, unit)}`;
  return `| ${name} | ${against} | ${sides} | **${shown}** | ${limit}${verdict} |\n`;
}

async function runGroup(group: Group): Promise<void> {
  const base = realpathSync(mkdtempSync(join(tmpdir(), "plzpex-bench-")));
  try {
    for await (const row of group((files) => new Workspace(mkdtempSync(join(base, "w")), files))) {
      process.stdout.write(format(row));
    }
  } finally {
    rmSync(base, { recursive: true, force: true });
  }
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
const unknown = chosen.find((name) => !Object.hasOwn(GROUPS, name));
if (unknown !== undefined) {
  process.stderr.write(`error: there is no group \`${unknown}\`\nhint: use ${Object.keys(GROUPS).join(", ")}\n`);
  process.exit(1);
}
process.stdout.write("| Case | Against | Ours / theirs | Measured | At most |\n|---|---|---|---|---|\n");
for (const [name, group] of Object.entries(GROUPS)) if (chosen.includes(name)) await runGroup(group);
