// Python lets folders import each other, but targets must not depend on each other. Within each cycle, as many links are
// kept as make no loop. The members that nothing inside leads to then reach all the others, so whatever depends on the
// cycle from outside is given those too, and every pex holds all that it may import.
import { addTo } from "../support/collections.ts";

/** Lower ranks are kept first. `FIXED` links cannot be dropped. */
type RankedLinks<T> = ReadonlyMap<T, ReadonlyMap<T, number>>;

export const FIXED = 0;

/** The nodes that can be reached from the roots, in the order that a depth-first walk leaves them. */
function postOrder<T>(roots: Iterable<T>, next: (node: T) => Iterable<T>, seen: Set<T>): T[] {
  const left: T[] = [];
  const path: { node?: T; children: Iterator<T> }[] = [{ children: roots[Symbol.iterator]() }];
  for (let step = path.at(-1); step; step = path.at(-1)) {
    const { done, value } = step.children.next();
    if (done) {
      if (step.node !== undefined) left.push(step.node);
      path.pop();
    } else if (!seen.has(value)) {
      seen.add(value);
      path.push({ node: value, children: next(value)[Symbol.iterator]() });
    }
  }
  return left;
}

/** Kosaraju's algorithm. Nodes that are in no cycle are left out. */
function cyclesOf<T>(links: RankedLinks<T>): T[][] {
  const dependents = new Map<T, T[]>();
  for (const [from, targets] of links) for (const to of targets.keys()) addTo(dependents, to, from);
  const seen = new Set<T>();
  return postOrder(links.keys(), (node) => links.get(node)?.keys() ?? [], new Set())
    .reverse()
    .map((node) => postOrder([node], (each) => dependents.get(each) ?? [], seen))
    .filter((members) => members.length > 1);
}

/** Each node's links, with no cycle that could be avoided. Equal ranks are taken in the order of `links`. */
export function withoutCycles<T>(links: RankedLinks<T>): Map<T, Set<T>> {
  const cycleOf = new Map(cyclesOf(links).flatMap((members) => members.map((member) => [member, members] as const)));
  const all = [...links].flatMap(([from, targets]) => [...targets].map(([to, rank]) => ({ from, to, rank })));
  const isInside = ({ from, to }: { from: T; to: T }): boolean =>
    cycleOf.has(to) && cycleOf.get(to) === cycleOf.get(from);
  const kept = new Map([...links.keys()].map((node) => [node, new Set<T>()]));
  for (const { from, to, rank } of all.filter(isInside).sort((a, b) => a.rank - b.rank)) {
    if (rank === FIXED || !postOrder([to], (node) => kept.get(node) ?? [], new Set()).includes(from))
      kept.get(from)?.add(to);
  }
  const ledTo = new Set([...kept.values()].flatMap((targets) => [...targets]));
  for (const { from, to } of all.filter((link) => !isInside(link))) {
    const heads = cycleOf.get(to)?.filter((member) => !ledTo.has(member)) ?? [];
    for (const each of [to, ...heads]) kept.get(from)?.add(each);
  }
  return kept;
}
