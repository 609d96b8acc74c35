import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { digestFile, sha256 } from "../src/fs/digest.ts";
import { writeFileAtomically } from "../src/fs/read-write.ts";
import { IDENTITY_FILE, type Identity, INSTALL_ROOT } from "../src/support/installation.ts";

/** Records what `dist` holds. Call it after any change there, because action keys include this digest. */
export function stampIdentity(): void {
  const dist = dirname(IDENTITY_FILE);
  const contents = readdirSync(dist, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((path) => path !== IDENTITY_FILE)
    .sort()
    .map((path) => [relative(dist, path), digestFile(path)]);
  const { version } = JSON.parse(readFileSync(join(INSTALL_ROOT, "package.json"), "utf8")) as { version: string };
  const identity: Identity = { version, digest: sha256(JSON.stringify(contents)) };
  writeFileAtomically(IDENTITY_FILE, JSON.stringify(identity));
}
