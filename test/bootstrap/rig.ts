// Links pexes directly, with no repository, and runs them with a home of their own.
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { machine } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { readDistribution } from "../../src/pex/distributions.ts";
import { fileInput } from "../../src/pex/format.ts";
import { linkPex } from "../../src/pex/link.ts";
import { probeInterpreter } from "../../src/python/interpreter.ts";
import { writeWheel } from "../../src/python/wheel-writer.ts";
import { BOOTSTRAP_DIR } from "../../src/support/installation.ts";
import { userCacheDir } from "../../src/support/user-cache.ts";
import { isolatedEnv } from "../harness/environment.ts";
import { start, succeeded } from "../harness/process.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { tempDir, writeFiles } from "../harness/repo.ts";

export const CACHE_NAME = `plzpex-1-${process.geteuid()}`;
export const MACHINE = machine();

/** Python source, without the indentation of the test that holds it. */
export function py(strings, ...values) {
  const text = String.raw(strings, ...values).replace(/^\n|[ ]+$/g, "");
  return text.replace(new RegExp(`^${/^ */.exec(text)[0]}`, "gm"), "");
}

export function playground(t, python = PYTHON) {
  const dir = tempDir(t);
  const path = (relative) => join(dir, relative);
  const home = path("home");
  const cache = join(home, ".cache/pex", CACHE_NAME);
  for (const made of [home, path("tmp"), path("wheels")]) mkdirSync(made);
  const env = { ...isolatedEnv(home), TMPDIR: path("tmp") };
  let count = 0;
  const startProgram = (argv, { env: more = {}, ...options } = {}) =>
    start(argv, { cwd: dir, ...options, env: { ...env, ...more } });
  const run = (argv, options = {}) => startProgram(argv, options).done;
  /** Must succeed. Gives its output, trimmed. */
  const output = async (argv, options = {}) => succeeded(await run(argv, options)).stdout.trim();

  return {
    dir,
    path,
    home,
    cache,
    python,
    start: startProgram,
    run,
    output,
    write: (files) => writeFiles(dir, files),
    read: (relative) => readFileSync(path(relative), "utf8"),
    /** The two command lines that start a pex. */
    waysInto: (pex) => [[pex], [python, pex]],
    entries: (kind) => readdirSync(join(cache, kind)).map((name) => join(cache, kind, name)),
    cacheTool: async (...args) => JSON.parse(await output([python, "-IS", BOOTSTRAP_DIR, "--tool", "cache", ...args])),

    /** Files that start `#!/` are executable. */
    wheel(name, files, { version = "1.0", tag = "py3-none-any", entryPoints = "" } = {}) {
      const info = `${name}-${version}.dist-info`;
      const all = {
        ...files,
        [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}\n`,
        [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
        [`${info}/entry_points.txt`]: entryPoints,
      };
      const members = Object.entries(all).map(([member, content]) => {
        const bytes = Buffer.from(content);
        return [member, { bytes, executable: bytes.toString("latin1", 0, 3) === "#!/" }];
      });
      const out = path(`wheels/${name}-${version}-${tag}.whl`);
      writeWheel(out, info, new Map(members));
      return out;
    },

    /** `main.py` is the main file, if there is one. Other options are settings. */
    async pex(name, { files = {}, wheels = [], archives = [], ...options } = {}) {
      const { declaredIn, launch, strip, ...settings } = options;
      const sources = path(`sources-${count++}`);
      writeFiles(sources, files);
      await linkPex(path(name), {
        archives: archives.map((archive) => fileInput(archive, archive)),
        files: Object.keys(files).map((file) => fileInput(file, join(sources, file))),
        distributions: wheels.map((wheel) => ({ ...readDistribution(fileInput(wheel, wheel)), declaredIn })),
        python: await probeInterpreter(python, process.env),
        launch: { interpreters: [python], ...launch },
        settings: { main: "main.py" in files ? "main.py" : undefined, ...settings },
        strip,
        cacheDir: userCacheDir(process.env),
      });
      return path(name);
    },
  };
}

/** One test for each CPython. The body gets a playground, the test and the minor version. */
export function onEveryPython(name, body) {
  for (const { version, path } of allPythons()) {
    test(`${name} (${version})`, (t) => body(playground(t, path), t, Number(version.slice(2))));
  }
}

export const wheelsIn = (directory) => readdirSync(directory).map((name) => join(directory, name));
