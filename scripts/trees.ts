import { readFileSync, rmSync } from "node:fs";
import { realDisk } from "../src/graph/disk.ts";
import { shippedRulePaths } from "../src/graph/loading/shipped.ts";
import { shippedTreePath, TREES_DIR } from "../src/graph/memory/trees.ts";
import { parse } from "../src/lang/index.ts";
import { writeFileAtomically } from "../src/support/files.ts";
import { decodeSource } from "../src/support/text.ts";

/** Parses the rules that come with plzpex, so that no user's build has to. */
export function writeShippedTrees(): void {
  rmSync(TREES_DIR, { recursive: true, force: true });
  for (const path of shippedRulePaths(realDisk).filter((each) => /(\.build_defs|\/BUILD)$/.test(each))) {
    const file = decodeSource(path, readFileSync(path));
    writeFileAtomically(shippedTreePath(file), JSON.stringify(parse(file)));
  }
}
