import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { needs, start, which } from "../harness/process.ts";
import { tempDir } from "../harness/repo.ts";
import { copyLibraries, copyPython, MOVABLE_PYTHON } from "../pex/rig.ts";

export const hasTools = (t, ...tools) => tools.every((tool) => needs(t, which(tool), tool));
export const isRoot = (t) => needs(t, process.platform === "linux" && process.getuid() === 0, "root on Linux");

export const tool = (program, ...args) => execFileSync(which(program), args, { encoding: "utf8", stdio: "pipe" });

export const CONFIG = `[Plugin "python"]\nDefaultInterpreter = ${MOVABLE_PYTHON}\n`;

const PRINT_VERSION = "import sys; print(*sys.version_info[:2], sep='.', end='')";
export const VERSION = execFileSync(MOVABLE_PYTHON, ["-ISc", PRINT_VERSION], { encoding: "utf8" });

/** Writes, with umoci, a layout tagged `base`. Each of `layers` changes the root file system. */
export function makeBase(t, layout, layers, settings = []) {
  const image = `--image=${layout}:base`;
  const bundle = join(tempDir(t), "bundle");
  tool("umoci", "init", `--layout=${layout}`);
  tool("umoci", "new", image);
  tool("umoci", "unpack", image, bundle);
  for (const change of layers) {
    change(join(bundle, "rootfs"));
    tool("umoci", "repack", "--refresh-bundle", image, bundle);
  }
  tool("umoci", "config", image, "--config.env=PATH=/usr/bin:/bin", "--config.cmd=/bin/none", ...settings);
}

/** This machine's Python and its libraries, with no shell and no `env`. */
export function distroless(root) {
  copyPython(join(root, "usr"));
  copyLibraries(join(root, "usr"), root);
  symlinkSync("usr/bin", join(root, "bin"));
  mkdirSync(join(root, "shared"));
  chmodSync(join(root, "shared"), 0o1777);
}

/** Only the names that tell what a Python is. */
export const pretendPython = (prefix, version) => (root) => {
  mkdirSync(join(root, prefix, "bin"), { recursive: true });
  writeFileSync(join(root, prefix, "bin", `python${version}`), "", { mode: 0o755 });
  symlinkSync(`python${version}`, join(root, prefix, "bin/python3"));
};

const blob = (layout, { digest }) => JSON.parse(readFileSync(join(layout, "blobs", digest.replace(":", "/")), "utf8"));

export function inspect(layout, entry = JSON.parse(readFileSync(join(layout, "index.json"), "utf8")).manifests[0]) {
  const manifest = blob(layout, entry);
  return { digest: entry.digest, manifest, config: manifest.config && blob(layout, manifest.config) };
}

/** Unpacks an image for runc. Its root is read-only and nothing else is mounted but /proc and /dev. */
export function container(t, image) {
  const dir = tempDir(t);
  const bundle = join(dir, "bundle");
  tool("umoci", "unpack", `--image=${image}`, bundle);
  const spec = JSON.parse(readFileSync(join(bundle, "config.json"), "utf8"));
  spec.root.readonly = true;
  spec.process.terminal = false;
  spec.process.rlimits = [];
  spec.mounts = spec.mounts.filter(({ destination }) => ["/proc", "/dev"].includes(destination));
  spec.linux.resources = undefined;
  const name = `plzpex-${process.pid}-${dir.slice(-6)}`;
  const runc = [which("runc"), `--root=${join(dir, "state")}`];
  return {
    root: join(bundle, "rootfs"),
    spec,
    start(args = spec.process.args) {
      writeFileSync(join(bundle, "config.json"), JSON.stringify({ ...spec, process: { ...spec.process, args } }));
      return start([...runc, "run", `--bundle=${bundle}`, name], { timeout: 120_000 });
    },
    signal: (signal) => execFileSync(runc[0], [runc[1], "kill", name, signal]),
  };
}

/** Debian's docker-registry on a loopback port of its own choice. Gives its address. */
export async function startRegistry(t, auth = {}) {
  const dir = tempDir(t);
  const config = {
    version: "0.1",
    storage: { filesystem: { rootdirectory: dir } },
    http: { addr: "127.0.0.1:0" },
    auth,
  };
  writeFileSync(join(dir, "config.yml"), JSON.stringify(config));
  const server = start([which("docker-registry"), "serve", join(dir, "config.yml")]);
  t.after(() => server.child.kill());
  const [, address] = await server.printed(/listening on (127\.0\.0\.1:\d+)/);
  return address;
}
