// Recognises the BUILD files of other tools, beside which plz's need another name.
import { basename } from "node:path";
import type { SourceTree } from "../tidy/source-tree.ts";

const BAZEL_FILE = /^((WORKSPACE|MODULE|BUILD)\.bazel|WORKSPACE)$/;
const CALL = /^([A-Za-z_][\w.]*)\(/gm;
const PLEASE_RULE =
  /^(python_(library|binary|test|project|requirements|wheel|image|extension|distribution|lambda|lint|typecheck|proto_library)|pip_library|gen(rule|test)|filegroup|package|(text|remote|export)_file|sh_\w+|plugin_repo)$/;

export interface ForeignBuildFiles {
  /** Completes "since …". */
  readonly reason: string;
  /** What plz's own are to be called. */
  readonly name: string;
}

function isForPlease(text: string): boolean {
  const calls = Array.from(text.matchAll(CALL), ([, name = ""]) => name);
  if (calls.length === 0) return /^(\s*(#.*)?\n)*\s*$/.test(text);
  return calls.includes("subinclude") || calls.every((name) => PLEASE_RULE.test(name));
}

export function findForeignBuildFiles(tree: SourceTree): ForeignBuildFiles | undefined {
  // Pants reads every `BUILD.*` too.
  if (tree.files.has("pants.toml")) return { reason: "Pants reads BUILD files here", name: "PLZBUILD" };
  const paths = [...tree.files];
  if (paths.some((path) => BAZEL_FILE.test(basename(path))))
    return { reason: "Bazel reads BUILD files here", name: "BUILD.plz" };
  const other = paths.find((path) => basename(path) === "BUILD" && !isForPlease(tree.readCode(path).text));
  return other === undefined ? undefined : { reason: `${other} is not one of plz's`, name: "BUILD.plz" };
}
