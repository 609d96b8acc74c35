import { createHash } from "node:crypto";
import { renameSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import type { Member, Ownership } from "../archive/member.ts";
import { writeTar } from "../archive/tar.ts";
import { digestFile } from "../fs/digest.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import type { FileTree } from "./file-tree.ts";
import type { LayoutWriter } from "./layout.ts";
import { LAYER_TYPE, type Layer } from "./oci.ts";

const rootsOwn = (mode: number): Ownership => ({ mode, uid: 0, gid: 0 });

/**
 * Sorts members, which have absolute names, and adds their directories. A directory in a layer replaces a link of its
 * name and resets the mode, so names go through the links that are `below`, and its directories keep their owners.
 */
export function placeMembers(members: Iterable<Member>, below: FileTree): Member[] {
  const placed = new Map<string, Member>();
  const add = (path: string, member: Member): void => {
    const earlier = placed.get(path);
    if (earlier && (earlier.kind === "directory") !== (member.kind === "directory")) {
      throw new Failure("build", `\`${path}\` would be both a file and a directory in the image`, {
        hint: "give one of them another place",
      });
    }
    placed.set(path, { ...member, name: path.slice(1) });
  };
  const addDirectory = (path: string): void => {
    if (path === "/" || placed.get(path)?.kind === "directory") return;
    const node = below.find(path);
    add(path, {
      name: path,
      kind: "directory",
      ownership: (node?.kind === "directory" && node.ownership) || rootsOwn(0o755),
    });
    addDirectory(posix.dirname(path));
  };
  for (const member of members) {
    if (member.kind === "directory") {
      addDirectory(below.realPath(member.name));
      continue;
    }
    const path = below.placeOf(member.name);
    addDirectory(posix.dirname(path));
    add(path, { ...member, ownership: rootsOwn(member.kind === "file" && member.executable ? 0o755 : 0o644) });
  }
  return [...placed.values()].sort((a, b) => compareText(a.name, b.name));
}

/** `members` come from `placeMembers`. */
export async function writeLayer(layout: LayoutWriter, members: readonly Member[], purpose: string): Promise<Layer> {
  const [partial, plain] = [join(layout.dir, "layer.partial"), createHash("sha256")];
  await writeTar(partial, members, "gzip", (chunk) => plain.update(chunk));
  const digest = `sha256:${digestFile(partial)}`;
  const descriptor = { mediaType: `${LAYER_TYPE}+gzip`, digest, size: statSync(partial).size };
  renameSync(partial, layout.pathOf(digest));
  return { descriptor, diffId: `sha256:${plain.digest("hex")}`, purpose };
}
