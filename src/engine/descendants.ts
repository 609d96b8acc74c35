import { readdirSync, readFileSync } from "node:fs";

interface Listed {
  readonly id: number;
  readonly parent: number;
  readonly group: number;
  readonly session: number;
}

function listProcesses(): Listed[] {
  const describe = (name: string): Listed[] => {
    try {
      const stat = readFileSync(`/proc/${name}/stat`, "latin1");
      const [, parent = 0, group = 0, session = 0] = stat
        .slice(stat.lastIndexOf(")") + 2)
        .split(" ", 4)
        .map(Number);
      return [{ id: Number(name), parent, group, session }];
    } catch {
      return [];
    }
  };
  try {
    return readdirSync("/proc")
      .filter((name) => /^\d+$/.test(name))
      .flatMap(describe);
  } catch {
    return [];
  }
}

/**
 * The process groups of a session's members and of their descendants: `timeout`, job control and test servers all
 * start groups of their own. Without `/proc`, only the leader's is known.
 */
export function groupsFrom(leader: number): number[] {
  const all = listProcesses();
  const family = new Set(all.filter(({ session }) => session === leader));
  for (const member of family) {
    for (const other of all) if (other.parent === member.id) family.add(other);
  }
  return [...new Set([leader, ...[...family].map(({ group }) => group)])].filter((group) => group > 1);
}
