// The pex tool's flags. Those that it has and we refuse are in `argparse.ts`.
import type { Flag, Flags, FlagValues } from "../../support/arguments.ts";

const hidden = <T extends Flag["type"]>(type: T, ...aliases: string[]) => ({ type, aliases, help: "", hidden: true });

const PROGRAM = {
  "output-file": { type: "text", short: "o", value: "FILE", help: "Write the pex here, instead of running it" },
  "entry-point": { type: "text", short: "m", value: "MODULE[:FUNCTION]", help: "Start here; also spelled -e" },
  script: { type: "text", short: "c", aliases: ["console-script"], value: "NAME", help: "Start a package's script" },
  exe: {
    type: "text",
    aliases: ["executable", "python-script"],
    value: "FILE",
    help: "Start this file, with the dependencies that its PEP 723 block lists",
  },
  "no-pep723": hidden("switch", "no-enable-script-metadata"),
  "validate-entry-point": hidden("switch"),
  "sources-directory": {
    type: "list",
    short: "D",
    aliases: ["resources-directory"],
    value: "DIR",
    help: "Add all that this folder holds",
  },
  package: { type: "list", short: "P", value: "NAME[@DIR]", help: "Add a package" },
  module: { type: "list", short: "M", value: "NAME[@DIR]", help: "Add a module" },
} as const satisfies Flags;

const REQUIREMENTS = {
  requirement: {
    type: "list",
    short: "r",
    aliases: ["requirements", "with-requirements"],
    value: "FILE",
    help: "Add the requirements in this file",
  },
  constraint: { type: "list", aliases: ["constraints"], value: "FILE", help: "Limit versions as this file does" },
  project: { type: "list", value: "PATH", help: "Add a project's folder, sdist or wheel, and what it needs" },
  group: { type: "list", aliases: ["dependency-group"], value: "NAME[@DIR]", help: "Add a dependency group" },
  exclude: { type: "list", value: "NAME", help: "Leave out a dependency, and what only it needs" },
  override: { type: "list", value: "[NAME=]REQUIREMENT", help: "Replace every requirement of that name" },
  "no-transitive": { type: "switch", aliases: ["intransitive"], help: "Leave out the requirements' dependencies" },
  "ignore-errors": { type: "switch", help: "Only warn about requirements that cannot be met" },
  "requirements-pex": hidden("list"),
} as const satisfies Flags;

const REPOSITORIES = {
  index: { type: "list", short: "i", aliases: ["index-url"], value: "URL", help: "Also search this index" },
  "find-links": {
    type: "list",
    short: "f",
    aliases: ["repo"],
    value: "PLACE",
    help: "Also search this folder or page",
  },
  "no-index": { type: "switch", aliases: ["no-pypi"], help: "Do not search the default index" },
  pre: { type: "switch", help: "Allow pre-releases" },
  "no-build": { type: "switch", help: "Take only wheels" },
  "venv-repository": { type: "list", value: "[DIR]", help: "Take distributions from a virtual environment" },
  lock: { type: "text", aliases: ["pex-lock"], value: "FILE", help: "Take distributions from a lock of pex or Pants" },
  "path-mapping": hidden("list"),
  pylock: { type: "text", aliases: ["pep-751-lock"], value: "FILE", help: "Take distributions from a pylock.toml" },
  "pylock-extra": hidden("list"),
  "pylock-group": hidden("list", "pylock-dependency-group"),
  "pex-repository": hidden("text"),
  "pre-resolved-dist": hidden("list", "pre-resolved-dists"),
  "no-wheel": hidden("switch", "no-use-wheel", "no-binary", "no-use-binary"),
  "only-binary": hidden("list", "only-wheel"),
  "only-build": hidden("list"),
  "prefer-binary": hidden("switch", "prefer-wheel"),
  "use-pep517": hidden("switch", "force-pep517"),
  "no-build-isolation": hidden("switch"),
  "keyring-provider": hidden("text"),
  "uploaded-prior-to": hidden("text"),
  proxy: hidden("text"),
  cert: hidden("text"),
  "client-cert": hidden("text"),
  "disable-cache": { type: "switch", help: "Ask the index again, even if it answered in the last ten minutes" },
} as const satisfies Flags;

const INTERPRETERS = {
  python: { type: "list", value: "PYTHON", help: "Build for this interpreter instead of python3" },
  "interpreter-constraint": { type: "list", value: "RANGE", help: "Which Pythons may run it, such as '>=3.10'" },
  platform: {
    type: "list",
    aliases: ["abbreviated-platform"],
    value: "PLATFORM",
    help: "Build for another machine, such as linux_aarch64-cp-3.12-cp312",
  },
  "complete-platform": { type: "list", value: "JSON", help: "Build for the machine that this text or file describes" },
  "python-shebang": { type: "text", value: "COMMAND", help: "The first interpreter to try when the pex starts" },
  scie: { type: "text", aliases: ["par"], value: "eager", help: "Make a file that carries its Python" },
  "scie-python": { type: "text", value: "PATH", help: "The folder or archive of the Python to carry" },
  "scie-only": hidden("switch"),
  "python-path": hidden("text"),
  "interpreter-selection-strategy": hidden("text"),
} as const satisfies Flags;

const RUNNING = {
  "inherit-path": { type: "optional", value: "WHERE", help: "Search the host's packages: false, fallback or prefer" },
  "inject-args": { type: "list", value: "ARGS", help: "Arguments that come before the caller's" },
  "inject-env": { type: "list", value: "NAME=VALUE", help: "A variable to set, unless the caller has" },
  "inject-python-args": { type: "list", value: "ARGS", help: "Options for the interpreter" },
  venv: { type: "optional", value: "WHERE", help: "Put the packages' scripts on PATH: prepend or append" },
  "zip-safe": { type: "switch", help: "Run your own modules from the archive, and not from real files" },
  layout: { type: "text", value: "LAYOUT", help: "zipapp (the default), or packed or loose for a folder" },
  "venv-system-site-packages": hidden("switch"),
  "no-strip-pex-env": hidden("switch"),
  "pex-path": hidden("text"),
  "runtime-pex-root": hidden("text"),
  "pex-root": hidden("text", "cache-dir"),
  tmpdir: hidden("text"),
} as const satisfies Flags;

export const PEX_FLAGS = {
  ...PROGRAM,
  ...REQUIREMENTS,
  ...REPOSITORIES,
  ...INTERPRETERS,
  ...RUNNING,
  verbose: { type: "switch", short: "v", help: "List what goes into the pex" },
  version: { ...hidden("switch"), short: "V" },
} as const satisfies Flags;

export type PexFlags = FlagValues<typeof PEX_FLAGS>;

export const CACHE_FLAGS = {
  mend: { type: "switch", help: "With `verify`: remove what is damaged, so that the next run unpacks it again" },
  days: { type: "integer", help: "With `prune`: keep what was used in this many days (30); 0 keeps only what runs" },
  "dry-run": { type: "switch", help: "With `prune`: only list what would go" },
  json: { type: "switch", help: "Print JSON" },
} as const satisfies Flags;
