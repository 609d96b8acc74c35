import type { Lock, LockEntry, LockSelection } from "./lock.ts";

function reachable(starts: Iterable<string>, next: (id: string) => readonly string[]): Set<string> {
  const reached = new Set(starts);
  for (const id of reached) for (const each of next(id)) reached.add(each);
  return reached;
}

/**
 * The part of a lock that bears on `selection`, for any platform, so that a change to another pin leaves it as it was.
 * A list stays whole, since its edges are not known.
 */
export function sliceLock(lock: Lock, { roots, project }: LockSelection): Lock {
  if (lock.shape !== "graph" || (!roots && project === undefined)) return lock;
  const names = roots?.map(({ name }) => name) ?? [project];
  const starts = lock.entries.filter(({ name }) => names.includes(name)).map(({ id }) => id);
  const children = new Map(lock.entries.map(({ id, dependencies }) => [id, dependencies.map(({ to }) => to)]));
  const below = reachable(starts, (id) => children.get(id) ?? []);
  // The path from the projects tells which entry of a name applies, and with which extras. Any edge at all may
  // turn on a conflicting extra.
  const parents = new Map<string, string[]>([...children.keys()].map((id) => [id, []]));
  for (const [id, each] of children) for (const child of each) parents.get(child)?.push(id);
  const above = lock.conflicts?.length ? new Set(children.keys()) : reachable(starts, (id) => parents.get(id) ?? []);
  const outline = ({ id, name, dependencies }: LockEntry): LockEntry => ({
    id,
    name,
    source: { kind: "directory", path: "" },
    dependencies: dependencies.filter(({ to }) => above.has(to)),
  });
  return {
    ...lock,
    entries: lock.entries.flatMap((each) => (below.has(each.id) ? each : above.has(each.id) ? outline(each) : [])),
  };
}
