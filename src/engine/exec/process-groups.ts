import { readdirSync, readFileSync } from "node:fs";
import { unlessSystemError } from "../../support/failure.ts";

interface ProcessInfo {
  readonly id: number;
  readonly parent: number;
  readonly group: number;
  readonly session: number;
  /** A zombie holds no resources, and only waits for its parent. */
  readonly dead: boolean;
}

/** In `/proc/PID/stat`, counted from the state. */
const THREADS_FIELD = 17;

function listProcesses(): ProcessInfo[] {
  const describe = (name: string): ProcessInfo[] => {
    try {
      const stat = readFileSync(`/proc/${name}/stat`, "latin1");
      const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ", THREADS_FIELD + 1);
      const [, parent = 0, group = 0, session = 0] = fields.map(Number);
      const dead = fields[0] === "Z" && Number(fields[THREADS_FIELD]) <= 1;
      return [{ id: Number(name), parent, group, session, dead }];
    } catch {
      return [];
    }
  };
  const names = unlessSystemError(() => readdirSync("/proc")) ?? [];
  return names.filter((name) => /^\d+$/.test(name)).flatMap(describe);
}

/**
 * The process groups of a session's members and of their descendants: `timeout`, job control and test servers all
 * start groups of their own. Without `/proc`, only the leader's is known.
 */
export function descendantGroups(leader: number): number[] {
  const all = listProcesses();
  const family = new Set(all.filter(({ session }) => session === leader));
  for (const member of family) {
    for (const other of all) if (other.parent === member.id) family.add(other);
  }
  return [...new Set([leader, ...[...family].map(({ group }) => group)])].filter((group) => group > 1);
}

/** Zombies do not count: in a container, nothing may ever reap an orphan. */
export function anyAlive(groups: readonly number[]): boolean {
  if (!groups.some((id) => unlessSystemError(() => process.kill(-id, 0)))) return false;
  const all = listProcesses();
  return all.length === 0 || all.some(({ group, dead }) => !dead && groups.includes(group));
}

export function isRunning(pid: number): boolean {
  const stat = unlessSystemError(() => readFileSync(`/proc/${pid}/stat`, "latin1"));
  if (stat !== undefined) return stat[stat.lastIndexOf(")") + 2] !== "Z";
  return unlessSystemError(() => process.kill(pid, 0)) ?? false;
}
