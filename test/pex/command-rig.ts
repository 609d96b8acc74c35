import assert from "node:assert/strict";
import { withZip } from "../../src/archive/zip-reader.ts";
import { succeeded } from "../harness/process.ts";
import { packageIndex, repoWith, stock } from "../packages/rig.ts";

/** Prints what a program can see of how it was started. */
export const REPORT = `import importlib.metadata, json, os, sys
def main():
    names = sorted(f"{d.metadata['Name'].lower()} {d.version}" for d in importlib.metadata.distributions())
    facts = {"args": sys.argv[1:], "mode": os.environ.get("MODE"), "optimize": sys.flags.optimize, "packages": names}
    print(json.dumps({**facts, "name": __name__, "x": sys._xoptions, "python": sys.version_info[1], "real": os.path.isfile(__file__)}))
    return int(os.environ.get("STATUS", 0))
if __name__ == "__main__":
    sys.exit(main())
`;

/** A folder that is no repository, with the stock index as the only one, and `tool` in it as a script. */
export async function workplace(t, files = {}, options = {}) {
  const index = stock(await packageIndex(t));
  index.wheel("tool", "1.0", {
    requires: ["lonely"],
    files: {
      "tool/cli.py": REPORT,
      "tool-1.0.dist-info/entry_points.txt": "[console_scripts]\ntool = tool.cli:main\n",
    },
  });
  const repo = repoWith(t, index, files, options);
  repo.remove(".plzconfig");
  const infoOf = (file) => JSON.parse(withZip(repo.path(file), (zip) => zip.read(zip.find("PEX-INFO")).toString()));
  return Object.assign(repo, {
    index,
    infoOf,
    pex: async (...args) => succeeded(await repo.plz("pex", ...args)),
    /** Builds, and gives each distribution as `name-version`. */
    async holds(...args) {
      await repo.pex(...args, "-o", "out.pex");
      return Object.keys(infoOf("out.pex").distributions).map((file) => file.split("-", 2).join("-"));
    },
    async refuses(args, pattern) {
      const { status, stderr } = await repo.plz("pex", ...args);
      assert.match(stderr, pattern, args.join(" "));
      assert.ok(status === 1 || status === 2, `${args.join(" ")} ended with ${status}\n${stderr}`);
    },
  });
}
