import { readFileSync, rmSync } from "node:fs";
import { realFileSystem } from "../src/fs/file-system.ts";
import { writeFileAtomically } from "../src/fs/read-write.ts";
import { parse } from "../src/lang/index.ts";
import { builtinRulePaths } from "../src/loader/builtin-rules.ts";
import { BUILTIN_ASTS_DIR, builtinAstPath } from "../src/loader/cache/ast-cache.ts";
import { decodeSource } from "../src/support/text.ts";

/** Parses the rules that come with plzpex, so that no user's build has to. */
export function writeBuiltinAsts(): void {
  rmSync(BUILTIN_ASTS_DIR, { recursive: true, force: true });
  for (const path of builtinRulePaths(realFileSystem).filter((each) => /(\.build_defs|\/BUILD)$/.test(each))) {
    const file = decodeSource(path, readFileSync(path));
    writeFileAtomically(builtinAstPath(file), JSON.stringify(parse(file)));
  }
}
