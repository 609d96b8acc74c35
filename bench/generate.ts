// Writes the monorepo into DIR/repo, to profile by hand: `npx tsx bench/generate.ts DIR [SCALE]`.
import { resolve } from "node:path";
import { generateMonorepo } from "./monorepo.ts";
import { Workspace } from "./workspace.ts";

const [dir, scale = "1"] = process.argv.slice(2);
if (dir === undefined || !/^[1-9]\d*$/.test(scale)) {
  process.stderr.write("usage: npx tsx bench/generate.ts DIR [SCALE]\n");
  process.exit(1);
}
const { files, binary, editedLeaf } = generateMonorepo({ scale: Number(scale) });
const { root } = new Workspace(resolve(dir), files);
process.stdout.write(`${root}: the benchmark edits ${editedLeaf} and builds ${binary}\n`);
