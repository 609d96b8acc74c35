import { execFileSync } from "node:child_process";
import { copyFileSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { withZip } from "../../src/archive/zip-reader.ts";
import { writeZip } from "../../src/archive/zip-writer.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { tempDir } from "../harness/repo.ts";

export const WITH_PYTHON = `[Plugin "python"]\nDefaultInterpreter = ${PYTHON}\n`;

export const membersOf = (pex) => withZip(pex, (zip) => zip.entries.map(({ name }) => name));
const jsonMember = (pex, name) => withZip(pex, (zip) => JSON.parse(zip.read(zip.find(name)).toString()));
export const pexInfo = (pex) => jsonMember(pex, "PEX-INFO");
export const preambleConfig = (pex) => jsonMember(pex, ".bootstrap/PLZ_PREAMBLE_CONFIG");

/** What a program that must succeed printed, as JSON. */
export const printed = async (result) => JSON.parse(succeeded(await result).stdout);

/** The bytes of a wheel that holds `files`. */
export function wheelOf(t, name, files, { tag = "py3-none-any", version = "1.0", scripts = "" } = {}) {
  const path = join(tempDir(t), "made.whl");
  const info = `${name}-${version}.dist-info`;
  const members = {
    ...files,
    [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}\n`,
    [`${info}/WHEEL`]: `Wheel-Version: 1.0\nTag: ${tag}\n`,
    [`${info}/entry_points.txt`]: `[console_scripts]\n${scripts}\n`,
  };
  writeZip(path, (zip) => {
    for (const [member, content] of Object.entries(members)) zip.add(member, content);
  });
  return readFileSync(path);
}

/** A distribution's Python has its library linked in and finds the rest from its own place, so it can be moved. */
export const MOVABLE_PYTHON = existsSync("/usr/bin/python3") ? "/usr/bin/python3" : PYTHON;

const NOT_NEEDED =
  /^(__pycache__|site-packages|tests?|config-.*|lib2to3|distutils|idlelib|ensurepip|tkinter|pydoc_data|sitecustomize\.py|_test.*)$/;

/** Makes `prefix` a small installation of this machine's Python, with `bin/python3`. Gives its version, as in `3.11`. */
export function copyPython(prefix) {
  const facts = "import os, sys; print(os.path.realpath(sys.executable), os.path.dirname(os.__file__), sep='\\n')";
  const [program, library] = execFileSync(MOVABLE_PYTHON, ["-ISc", facts], { encoding: "utf8" }).split("\n");
  const name = basename(library);
  cpSync(library, join(prefix, "lib", name), {
    recursive: true,
    dereference: true,
    filter: (path) => !NOT_NEEDED.test(basename(path)),
  });
  mkdirSync(join(prefix, "bin"));
  copyFileSync(program, join(prefix, "bin", name));
  symlinkSync(name, join(prefix, "bin", "python3"));
  return name.replace("python", "");
}

/** Copies the shared libraries that the Python in `prefix` needs, and those that every manylinux wheel may need. */
export function copyLibraries(prefix, root) {
  const extensions = readdirSync(prefix, { recursive: true }).filter((path) => /\/_ctypes[^/]*\.so$/.test(path));
  const programs = ["bin/python3", ...extensions].map((path) => join(prefix, path));
  const found = execFileSync("ldd", [...programs, process.execPath], { encoding: "utf8" }).match(/\/\S+(?= \(0x)/g);
  for (const library of new Set(found)) {
    mkdirSync(dirname(join(root, library)), { recursive: true });
    copyFileSync(library, join(root, library));
  }
}

export const canChroot = (t) =>
  needs(t, process.platform === "linux" && process.getuid() === 0 && which("chroot"), "root on Linux");
