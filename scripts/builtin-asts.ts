import { readFileSync, rmSync } from "node:fs";
import { realFileSystem } from "../src/fs/file-system.ts";
import { writeFileAtomically } from "../src/fs/files.ts";
import { parse } from "../src/lang/index.ts";
import { shippedRulePaths } from "../src/loader/builtin-rules.ts";
import { shippedTreePath, TREES_DIR } from "../src/loader/cache/ast-cache.ts";
import { decodeSource } from "../src/support/text.ts";

/** Parses the rules that come with plzpex, so that no user's build has to. */
export function writeShippedTrees(): void {
  rmSync(TREES_DIR, { recursive: true, force: true });
  for (const path of shippedRulePaths(realFileSystem).filter((each) => /(\.build_defs|\/BUILD)$/.test(each))) {
    const file = decodeSource(path, readFileSync(path));
    writeFileAtomically(shippedTreePath(file), JSON.stringify(parse(file)));
  }
}
