// The incremental graph. A node stands for a value that is kept between commands, and knows the nodes that were read to
// make it and the nodes that read it. Changes are only noted during a command, so that no value is taken away under
// it. `advance` applies them before the next one.
import { AsyncLocalStorage } from "node:async_hooks";

/** `suspect`: something below it has changed, but what it read itself may yet come out the same. */
type State = "clean" | "suspect" | "dirty";

/** It stays unset in a process that ends with its command, which then records no edges. */
let running: AsyncLocalStorage<Node | undefined> | undefined;
let observer: ((node: Node) => void) | undefined;
let clock = 0;
const expired: Node[] = [];

export class Node {
  #state: State = "clean";
  #reads: Node[] | undefined;
  #readers: Set<Node> | undefined;
  /** It, or a leaf that it read, was found to be out of date since the last `advance`. */
  #isOutdated = false;
  #hasExpired = false;
  #changedAt = 0;
  #verifiedAt = 0;
  readonly #onDrop: (() => void) | undefined;

  /**
   * With `onDrop` the node is dropped, and a new one takes its place, once anything below it changes. Without it the
   * node is recomputed in place, and its readers are spared if the value comes out the same.
   */
  constructor(onDrop?: () => void) {
    this.#onDrop = onDrop;
  }

  get isCurrent(): boolean {
    return this.#state === "clean" && !this.#isOutdated;
  }

  get isOutdated(): boolean {
    return this.#isOutdated && this.#state === "clean";
  }

  get hasReaders(): boolean {
    return (this.#readers?.size ?? 0) > 0;
  }

  get reads(): readonly Node[] {
    return this.#reads ?? [];
  }

  /** Records that the running node uses this one's value. */
  read(): void {
    observer?.(this);
    const reader = running?.getStore();
    if (!reader || reader === this || reader.#state !== "clean") return;
    if (this.#state !== "clean") reader.expire();
    this.#readers ??= new Set();
    if (this.#readers.has(reader)) return;
    this.#readers.add(reader);
    reader.#reads ??= [];
    reader.#reads.push(this);
  }

  /** Its value serves this command, but no later one. */
  expire(): void {
    if (running && !this.#hasExpired) expired.push(this);
    this.#hasExpired = true;
  }

  /** For a leaf whose value is wrong already. Its readers are not reused, even by this command. */
  supersede(): void {
    this.#isOutdated = true;
    for (const reader of this.#readers ?? []) reader.#isOutdated = true;
    this.expire();
  }

  /** Call it once all that it read is up to date. Tells whether its value still holds. */
  verify(): boolean {
    const isSame = (read: Node): boolean => read.isCurrent && read.#changedAt <= this.#verifiedAt;
    if (this.#state === "dirty" || this.#isOutdated || !this.reads.every(isSame)) return false;
    this.#state = "clean";
    return true;
  }

  /** `work` gives the value, and whether it differs from the last one. */
  async recompute<T>(work: () => Promise<{ value: T; hasChanged: boolean }>): Promise<T> {
    this.#forgetReads();
    this.#state = "clean";
    this.#isOutdated = false;
    try {
      const { value, hasChanged } = await within(this, work);
      this.#verifiedAt = ++clock;
      if (hasChanged) this.#changedAt = clock;
      return value;
    } catch (error) {
      this.expire();
      throw error;
    }
  }

  /** Ends a node that nothing has read. With `handOver`, the running node takes on its reads. */
  dissolve(handOver: boolean): void {
    if (handOver) for (const read of this.reads) read.read();
    if (handOver && this.#hasExpired) currentNode()?.expire();
    this.#forgetReads();
    this.#state = "dirty";
  }

  #forgetReads(): void {
    for (const read of this.reads) read.#readers?.delete(this);
    this.#reads = undefined;
  }

  /** Marks the readers of all that has expired, and theirs in turn. Call it between commands. */
  static advance(): void {
    const [dirty, suspect] = [expired.splice(0), [] as Node[]];
    for (const node of dirty) node.#hasExpired = false;
    while (dirty.length + suspect.length > 0) {
      const isDirty = dirty.length > 0;
      const node = (dirty.pop() ?? suspect.pop()) as Node;
      const before = node.#state;
      if (before === "dirty" || (before === "suspect" && !isDirty)) continue;
      node.#state = isDirty || node.#onDrop ? "dirty" : "suspect";
      if (node.#state === "dirty") node.#forgetReads();
      node.#onDrop?.();
      if (before === "clean") for (const reader of node.#readers ?? []) (node.#onDrop ? dirty : suspect).push(reader);
    }
  }
}

/** For a process that will run more than one command. */
export function startRecording(): void {
  running ??= new AsyncLocalStorage();
}

/** A node that is dropped when it is out of date, or nothing if this process keeps no values. */
export const keptNode = (onDrop: () => void = () => {}): Node | undefined => running && new Node(onDrop);

export const currentNode = (): Node | undefined => running?.getStore();

/** Whether anything takes note of a read made here. */
export const isTracking = (): boolean => observer !== undefined || currentNode() !== undefined;

/** What `work` reads, then or in its later asynchronous steps, is recorded for `node`. */
export function within<T>(node: Node | undefined, work: () => T): T {
  return running ? running.run(node, work) : work();
}

export const untracked = <T>(work: () => T): T => within(undefined, work);

/** Wraps a handler of failures, so that the value which was made in spite of one is not kept. */
export const expiring =
  <A extends unknown[]>(handle: (...args: A) => void) =>
  (...args: A): void => {
    currentNode()?.expire();
    handle(...args);
  };

/** The running node takes on what `work` reads only if `isKept` says so of its result. */
export function tentatively<T>(work: () => T, isKept: (result: T) => boolean): T {
  const node = currentNode() && keptNode();
  const result = node ? within(node, work) : work();
  node?.dissolve(isKept(result));
  return result;
}

/** What `work` reads is kept from the observer. */
export async function unobserved<T>(work: () => Promise<T>): Promise<T> {
  const outer = observer;
  observer = undefined;
  try {
    return await work();
  } finally {
    observer = outer;
  }
}

/** `onRead` is told of every read until the result is called. */
export function observeReads(onRead: (node: Node) => void): () => void {
  observer = onRead;
  return () => {
    observer = undefined;
  };
}
