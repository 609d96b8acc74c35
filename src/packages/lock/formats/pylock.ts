// pylock.toml, as PEP 751 defines it: a list in which each entry says by its marker whether it applies.
import { posix } from "node:path";
import { lockFault, mapPlaced, type Table } from "../../../python/toml.ts";
import type { SourceFile } from "../../../support/failure.ts";
import {
  beside,
  checkedMarker,
  checkedName,
  checkedVersion,
  checkoutUrl,
  lockedFile,
  strongestHash,
} from "../fields.ts";
import { entriesByName, LOCK_FORMAT, type Lock, type LockedFile, type LockedSource, withIds } from "../lock.ts";

function sourceOf(lockPath: string, table: Table): LockedSource {
  const [directory, vcs, archive, sdist] = ["directory", "vcs", "archive", "sdist"].map((key) => table.table(key));
  if (directory) {
    return {
      kind: "directory",
      path: beside(lockPath, posix.join(directory.required("path"), directory.text("subdirectory") ?? "")),
    };
  }
  if (vcs) {
    const place = beside(lockPath, vcs.required("url", "path")).replace(/^\//, "file:///");
    const url = checkoutUrl(vcs.required("type"), place, vcs.required("commit-id"), vcs.text("subdirectory"));
    return { kind: "checkout", url };
  }
  const fileOf = (file: Table): LockedFile => {
    const hashes = file.table("hashes");
    const listed = hashes?.keys().map((algorithm) => `${algorithm.toLowerCase()}:${hashes.required(algorithm)}`) ?? [];
    return lockedFile(beside(lockPath, file.required("url", "path")), strongestHash(listed), file.text("name"));
  };
  const files = (archive ? [archive] : [...table.tables("wheels"), ...(sdist ? [sdist] : [])]).map(fileOf);
  return { kind: "files", files, subdirectory: archive?.text("subdirectory"), fromIndex: !archive };
}

export function readPylock(file: SourceFile, top: Table): Lock {
  const version = top.required("lock-version");
  if (Number.parseInt(version, 10) !== 1) {
    throw lockFault(`this pylock.toml has version ${version}, and only 1.x can be read`, "use a newer plzpex");
  }
  const listed = withIds(
    mapPlaced(file, "packages", top.tables("packages"), (table) => ({
      name: checkedName(table.required("name")),
      version: checkedVersion(table.text("version")),
      marker: checkedMarker(table.text("marker")),
      source: sourceOf(file.path, table),
      needs: table.tables("dependencies").map((edge) => checkedName(edge.required("name"))),
    })),
  );
  const named = entriesByName(listed);
  const entries = listed.map(({ needs, ...entry }) => ({
    ...entry,
    dependencies: needs.flatMap((name) => named.get(name) ?? []).map(({ id }) => ({ to: id })),
  }));
  const [extras = [], groups = [], defaultGroups = []] = ["extras", "dependency-groups", "default-groups"].map((key) =>
    top.texts(key).map(checkedName),
  );
  return {
    format: LOCK_FORMAT,
    path: file.path,
    shape: entries.some(({ dependencies }) => dependencies.length > 0) ? "annotated list" : "list",
    entries,
    projects: [{ id: "", name: "", extras, groups: [...new Set([...groups, ...defaultGroups])] }],
    requiresPython: top.text("requires-python"),
    environments: top.texts("environments").flatMap((marker) => checkedMarker(marker) ?? []),
    defaultGroups,
  };
}
