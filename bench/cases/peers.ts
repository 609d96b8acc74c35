// Other build tools have other Python rules or none, so all get the monorepo's graph with one shell command a library.
import { compare, type NewWorkspace, type Row } from "../measure.ts";
import { type Files, generateMonorepo, type Library } from "../monorepo.ts";
import { plz, type Workspace } from "../workspace.ts";

interface Peer {
  readonly name: string;
  readonly build: readonly string[];
  readonly settings: Files;
  buildFile(library: Library): Files;
}

const labels = ({ deps }: Library): string[] => deps.map(({ dir }) => `//${dir}:all_text`);

const PLEASE_STYLE = {
  settings: { ".plzconfig": "[Please]\nSelfUpdate = false\n" },
  buildFile: (library: Library): Files => ({
    [`${library.dir}/BUILD`]: `genrule(
    name = "all_text",
    srcs = glob(["m*.py"]),
    outs = ["all.txt"],
    cmd = "cat $SRCS > $OUT",
    deps = ${JSON.stringify(labels(library))},
    visibility = ["PUBLIC"],
)
`,
  }),
};

const GROG_STYLE = {
  settings: { "grog.toml": "" },
  buildFile(library: Library): Files {
    const target = { name: "all_text", inputs: ["m*.py"], outputs: ["all.txt"], command: "cat m*.py > all.txt" };
    return {
      [`${library.dir}/BUILD.json`]: JSON.stringify({ targets: [{ ...target, dependencies: labels(library) }] }),
    };
  },
};

function availablePeers(): Peer[] {
  const { PLEASE_BIN, GROG_BIN } = process.env;
  return [
    ...(PLEASE_BIN ? [{ ...PLEASE_STYLE, name: "Please", build: [PLEASE_BIN, "--noupdate", "build", "//..."] }] : []),
    ...(GROG_BIN ? [{ ...GROG_STYLE, name: "Grog", build: [GROG_BIN, "build", "//..."] }] : []),
  ];
}

export function* peers(workspace: NewWorkspace): Iterable<Row> {
  const { files, libraries, editedLeaf } = generateMonorepo();
  const sources = Object.fromEntries(Object.entries(files).filter(([path]) => /^lib\/.*\.py$/.test(path)));
  const spaceFor = ({ settings, buildFile }: typeof PLEASE_STYLE | Peer): Workspace =>
    workspace(Object.assign({}, sources, settings, ...libraries.map(buildFile)));
  const outputs = ["plz-out", ...libraries.map(({ dir }) => `${dir}/all.txt`)];
  const edit = (space: Workspace): void => space.edit(editedLeaf);
  const steps = [
    { name: "empty caches", atMost: 1, rounds: 3, warmUps: 0, prepare: (space: Workspace) => space.forget(...outputs) },
    { name: "no-op", rounds: 11, prepare: () => {} },
    { name: "one edit", rounds: 11, prepare: edit },
    { name: "no-op, `--noserver`", atMost: 1, rounds: 11, prepare: () => {}, flags: ["--noserver"] },
  ];
  for (const peer of availablePeers()) {
    const [ours, theirs] = [spaceFor(PLEASE_STYLE), spaceFor(peer)];
    for (const { name, prepare, flags = [], ...counts } of steps) {
      const side = (space: Workspace, argv: readonly string[]) => () => {
        prepare(space);
        return space.run(argv);
      };
      yield compare({
        ...counts,
        name: `1,000 shell commands in the monorepo's graph, ${name}`,
        against: peer.name,
        ours: side(ours, plz("build", ...flags, "//...")),
        theirs: side(theirs, peer.build),
      });
    }
  }
}
