// What a container will find in its root, worked out from the layers without unpacking them.
import { posix } from "node:path";
import type { Member, Ownership } from "../archive/member.ts";

export type Node =
  | { readonly kind: "directory"; readonly ownership?: Ownership }
  | { readonly kind: "symlink"; readonly target: string }
  | { readonly kind: "file"; readonly executable: boolean; readonly glibc?: string };

const WHITEOUT = ".wh.";
const OPAQUE = ".wh..wh..opq";
const MOST_LINKS = 40;

const absolute = (name: string): string => posix.join("/", name, ".");

/** Programs, and the files that tell what a Python or a C library is. The rest would only make the tree slow to load. */
const isTelling = (name: string, executable: boolean): boolean => executable || /\/(os\.pyc?|libc[.-].*)$/.test(name);

async function glibcVersion(content: AsyncIterable<Uint8Array>): Promise<string | undefined> {
  let text = "";
  for await (const chunk of content) text += Buffer.from(chunk).toString("latin1");
  return /GNU C Library[^\0]* version (2\.\d+)/.exec(text)?.[1];
}

export class FileTree {
  /** By absolute path, with no links in the directories. */
  readonly #nodes: Map<string, Node>;

  constructor(nodes: Readonly<Record<string, Node>> = {}) {
    this.#nodes = new Map(Object.entries(nodes));
  }

  toJSON(): Record<string, Node> {
    return Object.fromEntries(this.#nodes);
  }

  get entries(): Iterable<[string, Node]> {
    return this.#nodes;
  }

  /** Follows links as the kernel would. What does not exist is kept as written. */
  realPath(path: string): string {
    const ahead = path.split("/");
    let [reached, links] = ["/", 0];
    for (let part = ahead.shift(); part !== undefined; part = ahead.shift()) {
      const next = posix.join(reached, part || ".");
      const node = this.#nodes.get(next);
      if (node?.kind === "symlink" && ++links <= MOST_LINKS) {
        if (node.target.startsWith("/")) reached = "/";
        ahead.unshift(...node.target.split("/"));
      } else {
        reached = next;
      }
    }
    return reached;
  }

  find(path: string): Node | undefined {
    return this.#nodes.get(this.realPath(path));
  }

  /** Where a layer's member of this name lands. */
  placeOf(name: string): string {
    const path = absolute(name);
    return posix.join(this.realPath(posix.dirname(path)), posix.basename(path));
  }

  /** Applies one layer. Its whiteouts affect only the layers below. */
  async apply(members: AsyncIterable<Member> | Iterable<Member>): Promise<void> {
    const added = new Map<string, Node>();
    const [removed, emptied] = [new Set<string>(), new Set<string>()];
    for await (const member of members) {
      const path = absolute(member.name);
      const [dir, name] = [posix.dirname(path), posix.basename(path)];
      if (name === OPAQUE) emptied.add(dir);
      else if (name.startsWith(WHITEOUT)) removed.add(posix.join(dir, name.slice(WHITEOUT.length)));
      else {
        if (member.kind !== "directory" && this.#nodes.has(path)) removed.add(path);
        const node = await this.#nodeOf(member, added);
        if (node) added.set(path, node);
      }
    }
    const isGone = (path: string): boolean =>
      path !== "/" && (removed.has(path) || emptied.has(posix.dirname(path)) || isGone(posix.dirname(path)));
    for (const path of removed.size + emptied.size > 0 ? this.#nodes.keys() : []) {
      if (isGone(path)) this.#nodes.delete(path);
    }
    for (const [path, node] of added) this.#nodes.set(this.placeOf(path), node);
  }

  async #nodeOf(member: Member, added: ReadonlyMap<string, Node>): Promise<Node | undefined> {
    const { name, kind } = member;
    if (kind === "directory") return { kind, ownership: member.ownership };
    if (kind !== "file") {
      return kind === "symlink" ? { kind, target: member.target } : added.get(absolute(member.target));
    }
    if (!isTelling(name, member.executable)) return undefined;
    const glibc = /\/libc(\.so\.6|-2\.\d+\.so)$/.test(name) ? await glibcVersion(member.content()) : undefined;
    return { kind, executable: member.executable, glibc };
  }
}

/** Hides whatever the layers below have in `dir`. */
export const opaqueMark = (dir: string): string => `${dir}/${OPAQUE}`;

export const isWhiteout = (name: string): boolean => posix.basename(name).startsWith(WHITEOUT);
