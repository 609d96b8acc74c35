// Small real distributions, and a package index on loopback that serves them.
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { digestFile } from "../../src/fs/digest.ts";
import { normaliseName } from "../../src/python/wheel-name.ts";
import { writeWheel } from "../../src/python/wheel-writer.ts";
import { succeeded } from "../harness/process.ts";
import { pythonTool, withUv } from "../harness/python-tools.ts";
import { tempDir, tempRepo, writeFiles } from "../harness/repo.ts";

function distributionFiles(name, version, { tag = "py3-none-any", requires = [], metadata = [], files = {} }) {
  const module = name.toLowerCase().replace(/\W/g, "_");
  const info = `${module}-${version}.dist-info`;
  const extras = new Set(requires.flatMap((line) => /extra == '(.+?)'/.exec(line)?.[1] ?? []));
  const headers = [
    ...["Metadata-Version: 2.1", `Name: ${name}`, `Version: ${version}`, ...metadata],
    ...(metadata.some((line) => line.startsWith("License")) ? [] : ["License: MIT"]),
    ...requires.map((line) => `Requires-Dist: ${line}`),
    ...[...extras].map((extra) => `Provides-Extra: ${extra}`),
  ];
  const members = {
    [`${module}/__init__.py`]: `VERSION = "${version}"\nTAG = "${tag}"\n`,
    [`${info}/METADATA`]: `${headers.join("\n")}\n`,
    [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
    ...files,
  };
  return { module, info, members, fileName: `${module}-${version}-${tag}.whl` };
}

/** Writes a wheel into `dir`, and gives its path. Its package has `VERSION` and `TAG`. */
export function makeWheel(dir, name, version, options = {}) {
  const { info, members, fileName } = distributionFiles(name, version, options);
  mkdirSync(dir, { recursive: true });
  const entries = Object.entries(members).map(([path, text]) => [path, { bytes: Buffer.from(text) }]);
  writeWheel(join(dir, fileName), info, new Map(entries));
  return join(dir, fileName);
}

/** A project whose build needs nothing from an index, and appends a line to `$BUILD_LOG`. */
export function projectFiles(name, version, options = {}) {
  const { info, members, fileName } = distributionFiles(name, version, options);
  const backend = `import os, tarfile, zipfile
MEMBERS = ${JSON.stringify({ ...members, [`${info}/RECORD`]: `${Object.keys(members).join(",,\n")},,\n` })}

def prepare_metadata_for_build_wheel(directory, config_settings=None):
    os.mkdir(f"{directory}/${info}")
    with open(f"{directory}/${info}/METADATA", "w") as file:
        file.write(MEMBERS["${info}/METADATA"])
    return "${info}"

def build_sdist(directory, config_settings=None):
    with tarfile.open(f"{directory}/${name}-${version}.tar.gz", "w:gz") as archive:
        for path in ("pyproject.toml", "backend.py", "PKG-INFO"):
            archive.add(path, f"${name}-${version}/{path}")
    return "${name}-${version}.tar.gz"

def build_wheel(directory, config_settings=None, metadata_directory=None):
    with open(os.environ.get("BUILD_LOG", os.devnull), "a") as log:
        log.write("${name}\\n")
    with zipfile.ZipFile(f"{directory}/${fileName}", "w") as wheel:
        for path, text in MEMBERS.items():
            wheel.writestr(path, text)
    return "${fileName}"
`;
  return {
    "pyproject.toml": '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n',
    "backend.py": backend,
    "PKG-INFO": members[`${info}/METADATA`].replace("2.1", "2.2"),
  };
}

export function makeSourceArchive(t, dir, name, version, options = {}) {
  const [parent, folder] = [tempDir(t), `${name.replace(/\W/g, "_")}-${version}`];
  writeFiles(join(parent, folder), projectFiles(name, version, options));
  execFileSync("tar", ["-czf", join(dir, `${folder}.tar.gz`), "-C", parent, folder]);
  return join(dir, `${folder}.tar.gz`);
}

/** Gives the server's URL, and a function that stops it before the test ends. */
export async function serve(t, handler) {
  const server = createServer(handler);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const stop = () => server.close().closeAllConnections();
  t.after(stop);
  return { url: `http://127.0.0.1:${server.address().port}`, stop, server };
}

/**
 * Serves the files in `dir` under `/files/`, and as an index under `/simple/`. `downloads` lists the files asked for.
 * `intercept(request, response)` may answer first, and then returns true.
 */
export async function packageIndex(t, { login = undefined } = {}) {
  const index = { dir: tempDir(t), downloads: [], intercept: () => false };
  const { url, stop } = await serve(t, (request, response) => {
    if (index.intercept(request, response)) return;
    if (login && request.headers.authorization !== `Basic ${btoa(login)}`) {
      return response.writeHead(401, { "www-authenticate": "Basic" }).end();
    }
    const [section, name] = decodeURIComponent(request.url).split("/").filter(Boolean).slice(-2);
    const files = readdirSync(index.dir);
    if (section === "files" && files.includes(name)) {
      if (request.method === "GET") index.downloads.push(name);
      const bytes = readFileSync(join(index.dir, name));
      return response.writeHead(200, { "content-length": bytes.length }).end(bytes);
    }
    const links = files
      .filter((file) => section === "simple" && normaliseName(file.split("-")[0]) === name)
      .map((file) => `<a href="../../files/${file}#sha256=${digestFile(join(index.dir, file))}">${file}</a>`);
    response.writeHead(links.length > 0 ? 200 : 404, { "content-type": "text/html" });
    response.end(`<!DOCTYPE html><html><body>${links.join("\n")}</body></html>`);
  });
  return Object.assign(index, {
    url,
    stop,
    simple: `${url}/simple`,
    wheel: (name, version, options) => makeWheel(index.dir, name, version, options),
    sourceArchive: (name, version, options) => makeSourceArchive(t, index.dir, name, version, options),
    /** The names of the distributions downloaded since the last call. */
    fetched: () => [...new Set(index.downloads.splice(0).map((file) => normaliseName(file.split("-")[0])))].sort(),
  });
}

/** A repository for which `index` is the only one, and `client` fetches from it. */
export function repoWith(t, index, files, { client = "uv", ...options } = {}) {
  const repo = withUv(tempRepo(t, files, options));
  for (const name of Object.keys(repo.env)) if (/^(PIP_|UV_)|_PROXY$/i.test(name)) delete repo.env[name];
  Object.assign(repo.env, {
    PLZ_PACKAGE_CLIENT: client,
    PIP_CONFIG_FILE: "/dev/null",
    PIP_INDEX_URL: index.simple,
    PIP_RETRIES: "0",
    UV_HTTP_RETRIES: "0",
    BUILD_LOG: join(repo.base, "builds"),
  });
  writeFiles(repo.base, { builds: "" });
  return Object.assign(repo, {
    /** The projects built from source so far. */
    builds: () => readFileSync(repo.env.BUILD_LOG, "utf8").split("\n").filter(Boolean),
    /** uv itself, with a cache that plz does not see. */
    async uv(args, { cwd = ".", env = {} } = {}) {
      const own = {
        UV_DEFAULT_INDEX: index.simple,
        UV_CACHE_DIR: join(repo.base, "uv"),
        BUILD_LOG: "/dev/null",
        ...env,
      };
      return succeeded(
        await repo.exec([pythonTool("uv"), ...args], { cwd, env: { UV_PYTHON_DOWNLOADS: "never", ...own } }),
      );
    },
    /** What a pex prints for some Python code. */
    evaluate: async (pex, code) =>
      succeeded(await repo.exec([repo.path(`plz-out/bin/${pex}.pex`), "-c", code])).stdout.trim(),
    /** The wheels in a pex, by their file names. */
    wheelsIn(pex) {
      const info = execFileSync("unzip", ["-p", repo.path(`plz-out/bin/${pex}.pex`), "PEX-INFO"]);
      return Object.keys(JSON.parse(info).distributions).sort();
    },
    namesIn: (pex) => repo.wheelsIn(pex).map((file) => normaliseName(file.split("-")[0])),
    /** The build must fail, with no stack trace. Gives what it printed. */
    async refused(...args) {
      const { status, stderr } = await repo.plz("build", ...args);
      if (status === 0 || /^\s+at .*:\d+:\d+/m.test(stderr)) throw new Error(`ended with ${status}\n${stderr}`);
      return stderr;
    },
  });
}

export const PLATFORM_TAGS = [
  "manylinux_2_17_x86_64",
  "manylinux_2_28_aarch64",
  "musllinux_1_2_x86_64",
  "musllinux_1_2_aarch64",
  "macosx_11_0_arm64",
];

/** Distributions with markers, extras, a cycle, native wheels, and releases that depend on Python's version. */
export function stock(index) {
  index.wheel("Web_Kit", "1.0", {
    requires: [
      "ping",
      "winonly; sys_platform == 'win32'",
      "maconly; sys_platform == 'darwin'",
      "armonly; platform_machine == 'aarch64'",
      "backport; python_version < '3.10'",
      "native; extra == 'fast'",
      "checker; extra == 'test'",
      "absent; extra == 'unused'",
    ],
  });
  index.wheel("ping", "1.0", { requires: ["pong"] });
  index.wheel("pong", "1.0", { requires: ["ping"] });
  index.wheel("winonly", "1.0", { tag: "py3-none-win_amd64" });
  for (const name of ["maconly", "armonly", "backport", "checker", "lonely", "plugin"]) index.wheel(name, "1.0");
  index.wheel("forked", "1.0", { requires: ["backport"] });
  index.wheel("forked", "2.0");
  for (const minor of [8, 9, 10, 11, 12, 13, 14, 15]) {
    for (const platform of PLATFORM_TAGS) index.wheel("native", "1.0", { tag: `cp3${minor}-cp3${minor}-${platform}` });
  }
  return index;
}
