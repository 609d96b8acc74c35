// Builds //preamble and //spawner into dist/preambles with the bundled plz.
//   preambles.ts               for this machine: with musl-gcc or Linux's cc, which take seconds, else with zig
//   preambles.ts --installed   for this machine, with zig if that can be had, so that pexes and keys equal the package's
//   preambles.ts PLATFORM...   with the pinned zig, so the bytes do not depend on the machine
//   preambles.ts --all         the same for every platform that the package ships
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { digestFile } from "../src/fs/digest.ts";
import { writeFileAtomically } from "../src/fs/read-write.ts";
import {
  INSTALL_ROOT,
  nativeProgram,
  PLZ_SCRIPT,
  PREAMBLE_PLATFORMS,
  PREAMBLE_SOURCES,
} from "../src/support/installation.ts";
import { HOST_PLATFORM, platformName } from "../src/support/platform.ts";
import { digestOfFolders, stampIdentity } from "./identity.ts";

const TARGETS = [
  { pkg: "preamble", name: "preamble" },
  { pkg: "preamble", name: "embedding" },
  { pkg: "spawner", name: "spawner" },
] as const;
const HOST = platformName(HOST_PLATFORM);
const STAMP_DIR = join(INSTALL_ROOT, ".stamps");
const ZIG = "zig";

function stop(message: string): never {
  process.stderr.write(`error: ${message}\n`);
  process.exit(1);
}

/** The first of them that is installed. Their flags are those of Linux's linkers. */
function findCompiler(...names: string[]): string | undefined {
  const places = names.flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((dir) => join(dir, name)));
  return HOST_PLATFORM.os === "linux" ? places.find((path) => existsSync(path)) : undefined;
}

const sources = digestOfFolders([...PREAMBLE_SOURCES, "spawner", "plugins/cc"]);
const stampFileOf = (platform: string): string => join(STAMP_DIR, `preamble-${platform}`);
const pathsOf = (platform: string): string[] => TARGETS.map(({ name }) => nativeProgram(platform, name));
const describe = (platform: string, compiler: string): string =>
  JSON.stringify({ sources, compiler, outputs: pathsOf(platform).map((path) => digestFile(path)) });

function isCurrent(platform: string, compiler: string): boolean {
  if (!existsSync(stampFileOf(platform)) || !pathsOf(platform).every(existsSync)) return false;
  // What zig built is always good enough: `npm pack` builds all platforms and then asks for the host's again.
  return [compiler, ZIG].some((each) => readFileSync(stampFileOf(platform), "utf8") === describe(platform, each));
}

/** If `compiler` fails, `fallback` is tried. */
function build(platform: string, compiler: string, fallback?: string): void {
  if (compiler === ZIG)
    process.stderr.write(`Building the ${platform} preamble with zig, which takes up to a minute the first time\n`);
  const foreign = platform === HOST ? [] : [platform];
  const flags = [
    ...foreign.map((name) => `--arch=${name}`),
    ...(compiler === ZIG ? [] : ["-o", `buildconfig.preamble-cc:${compiler}`]),
  ];
  const { status, stderr } = spawnSync(
    process.execPath,
    [
      PLZ_SCRIPT,
      "build",
      "--noserver",
      `--repo_root=${INSTALL_ROOT}`,
      "--config=opt",
      ...flags,
      ...TARGETS.map(({ pkg, name }) => `//${pkg}:${name}`),
    ],
    // zig takes long enough for plz's own progress to be worth showing.
    { cwd: INSTALL_ROOT, encoding: "utf8", stdio: ["ignore", "ignore", compiler === ZIG ? "inherit" : "pipe"] },
  );
  if (status !== 0 && fallback !== undefined) {
    build(platform, fallback);
    return;
  }
  if (status !== 0) {
    process.stderr.write(stderr ?? "");
    const hint = "\nhint: zig is fetched with uv or pip; install either, or on Linux musl-gcc (Debian's musl-tools)";
    stop(`could not build the ${platform} preamble${compiler === ZIG ? hint : ""}`);
  }
  for (const { pkg, name } of TARGETS) {
    const built = join(INSTALL_ROOT, "plz-out", "bin", ...foreign, pkg, name);
    writeFileAtomically(nativeProgram(platform, name), readFileSync(built), 0o755);
  }
  stampIdentity();
  writeFileAtomically(stampFileOf(platform), describe(platform, compiler));
}

const isInstalling = process.argv[2] === "--installed";
const requested = isInstalling
  ? [HOST]
  : process.argv.slice(2).flatMap((word) => (word === "--all" ? PREAMBLE_PLATFORMS : [word]));
const unknown = requested.find((platform) => !PREAMBLE_PLATFORMS.includes(platform));
if (unknown !== undefined)
  stop(`unknown platform \`${unknown}\`\nhint: use --all, or any of ${PREAMBLE_PLATFORMS.join(", ")}`);

const quick = requested.length === 0 ? findCompiler("musl-gcc", "cc") : undefined;
// A `cc` fails where the C library is not installed for static linking.
const fallback = quick ? ZIG : isInstalling ? findCompiler("musl-gcc", "cc") : undefined;
for (const platform of requested.length > 0 ? requested : [HOST]) {
  if (!isCurrent(platform, quick ?? ZIG)) build(platform, quick ?? ZIG, fallback);
}
