// A generated repository, and the things that happen to one between builds.
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { allPythons } from "../harness/pythons.ts";
import { makeWheel } from "../packages/rig.ts";
import { filesBelow, rule } from "./rig.ts";

const PACKAGES = ["p", "p/q", "r"];
/** Few, and of one length, so that edits often restore an earlier state and never change a size. */
export const WORDS = ["ant", "bee", "cat", "dog"];
const VERSIONS = ["1.0", "2.0"];
const SHOW = "for f in $(find $SRCS ! -type d | sort); do echo $f; [ -x $f ] && echo x; cat $f; done > $OUT; true";
const PYTHONS = allPythons();

function buildFile({ word, below, outName, failing, features }) {
  const upstream = below ? `"//${below}:shown"` : "";
  const optional = {
    tree: rule("tree", "cp -R $SRC $OUT", 'srcs = ["dir"], outs = ["copied"]'),
    lifted: rule(
      "lifted",
      "mkdir o; for f in $SRCS; do touch o/$(head -n1 $f).lifted; done",
      'srcs = [":group"], outs = [], output_dirs = ["o"]',
    ),
    found: rule(
      "found",
      "f=$(cat $SRCS | tail -n1).found; echo $WORD > $f; echo $f",
      'srcs = glob(["*.in"]), outs = [], post_build = lambda name, lines: add_out(name, lines[0])',
    ),
    tooled:
      rule("tool", "cp $SRC $OUT", 'srcs = ["tool.sh"], outs = ["tool"], binary = True') +
      rule("tooled", "$TOOL > $OUT; echo $PASSED >> $OUT", 'tools = [":tool"], pass_env = ["PASSED"]'),
    hosted: rule("hosted", "$TOOL > $OUT", 'tools = ["host-tool"]'),
    text: `text_file(name = "text", content = CONFIG.FLAVOUR + "${word}")\n`,
  };
  const parts = features.map((name) => `":${name}"`).join(", ");
  return `subinclude("//defs")
package(default_visibility = ["PUBLIC"])
filegroup(name = "group", srcs = glob(["*.in"]))
${features.map((name) => optional[name]).join("")}
${rule("shown", `${SHOW}${failing ? "; false" : ""}`, `srcs = [":group", ${parts}] + [${upstream}], outs = ["${outName}.shown"]`)}
tagged(name = "tagged", src = ":shown")
python_library(name = "lib", srcs = glob(["*.py"]), deps = [${below ? `"//${below}:lib"` : ""}])
`;
}

const definitions = (word) => `def tagged(name, src):
    return genrule(name = name, srcs = [src], outs = ["tag"], cmd = {"opt": "echo ${word} | cat - $SRC > $OUT", "dbg": "echo dbg > $OUT"})
`;

const ROOT_BUILD = `python_binary(name = "app", main = "main.py", deps = ["//r:lib", "//p:tagged", "//locked:acme"])
gentest(name = "check", data = ["//p:group"], test_cmd = "! grep -q ant $DATA", no_test_output = True)
`;

/** A folder whose `python` is the interpreter. Each version has its own, which never changes. */
export function pythonFolder(base, python) {
  const dir = join(base, `python-${python.version}`);
  if (!existsSync(dir)) {
    mkdirSync(dir);
    symlinkSync(python.path, join(dir, "chosen-python"));
  }
  return dir;
}

export class Subject {
  constructor(repo, random) {
    this.repo = repo;
    this.random = random;
    mkdirSync(join(repo.base, "bin"));
    repo.env.PATH = `${repo.base}/bin:${repo.env.PATH}`;
    repo.write("defs/BUILD", 'filegroup(name = "defs", srcs = ["defs.build_defs"], visibility = ["PUBLIC"])');
    repo.write("BUILD", ROOT_BUILD);
    repo.write("locked/BUILD", 'python_requirements(name = "locked", src = "requirements.txt")');
    for (const version of VERSIONS) this.#writeWheel(version);
    repo.write("main.py", "print(1)\n");
    for (const pkg of PACKAGES) {
      for (const path of ["a.in", "b.in", "dir/c", "dir/sub/d", "m.py", "n.py", "tool.sh"])
        this.#write(`${pkg}/${path}`);
      this.#rewriteRules(pkg, false);
    }
    for (const change of ["config", "macro", "variable", "python", "lock", "host tool"]) this.changes[change]();
  }

  #word = () => this.random.pick(WORDS);

  #write(path) {
    const text = path.endsWith(".sh")
      ? `#!/bin/sh\necho ${this.#word()}\n`
      : path.endsWith(".py")
        ? `W = "${this.#word()}"\n`
        : `${this.#word()}\n`;
    this.repo.write(path, text);
    return path;
  }

  #writeWheel(version) {
    const files = { "acme/__init__.py": `WORD = "${this.#word()}"` };
    return relative(this.repo.root, makeWheel(this.repo.path("locked/wheels"), "acme", version, { files }));
  }

  #rewriteRules(pkg, mayFail) {
    const { pick, chance } = this.random;
    const index = PACKAGES.indexOf(pkg);
    const options = {
      word: this.#word(),
      below: index > 0 && chance(0.8) ? pick(PACKAGES.slice(0, index)) : undefined,
      outName: pick(["one", "two"]),
      failing: mayFail && chance(0.15),
      features: ["tree", "lifted", "found", "tooled", "hosted", "text"].filter(() => chance(0.5)),
    };
    this.repo.write(`${pkg}/BUILD`, buildFile(options));
    return pkg;
  }

  /** A source that no BUILD file names one by one, unless `named`. */
  #source(named = false) {
    const kinds = named ? /\.(in|py|sh)$|\/dir\// : /\.(in|py)$|\/dir\//;
    const paths = ["p", "r"]
      .flatMap((pkg) => filesBelow(this.repo.path(pkg)))
      .map((path) => relative(this.repo.root, path));
    return this.random.pick(paths.filter((path) => kinds.test(path)));
  }

  #renamed = (path) => join(dirname(path), this.#word() + (/\.\w+$/.exec(path)?.[0] ?? ""));

  /** Applies `harm` to something below `dir`, if there is anything. */
  #harmOne(dir, harm, filesOnly = true) {
    const names = existsSync(dir) ? readdirSync(dir, { recursive: true }).sort() : [];
    const paths = names.map((name) => join(dir, name)).filter((path) => !filesOnly || lstatSync(path).isFile());
    if (paths.length === 0) return "nothing";
    const path = this.random.pick(paths);
    if (lstatSync(path).isFile()) chmodSync(path, statSync(path).mode | 0o200);
    harm(path);
    return relative(this.repo.base, path);
  }

  #outputs = () => this.repo.path(this.random.chance(0.8) ? "plz-out/gen" : "plz-out/bin");

  #flipByte = (path) => {
    const [bytes, { atime, mtimeMs }] = [readFileSync(path), statSync(path)];
    if (bytes.length > 0) bytes[this.random.below(bytes.length)] ^= 1;
    writeFileSync(path, bytes);
    utimesSync(path, atime, mtimeMs / 1000);
  };

  #damage = (path) =>
    this.random.chance(0.5) ? this.#flipByte(path) : truncateSync(path, this.random.below(statSync(path).size));

  /** Each makes one change, and says what it touched. */
  changes = {
    edit: () => this.#write(this.#source(true)),
    "edit keeping the date": () => {
      const path = this.#source(true);
      const { atime, mtimeMs } = statSync(this.repo.path(path));
      utimesSync(this.repo.path(this.#write(path)), atime, mtimeMs / 1000);
      return path;
    },
    add: () => this.#write(this.#renamed(this.#source())),
    delete: () => {
      const path = this.#source();
      this.repo.remove(path);
      return path;
    },
    rename: () => {
      const path = this.#source();
      renameSync(this.repo.path(path), this.repo.path(this.#renamed(path)));
      return path;
    },
    chmod: () => {
      const path = this.repo.path(this.#source());
      chmodSync(path, statSync(path).mode ^ 0o111);
      return path;
    },
    rules: () => this.#rewriteRules(this.random.pick(PACKAGES), true),
    macro: () => this.repo.write("defs/defs.build_defs", definitions(this.#word())),
    config: () =>
      this.repo.write(
        ".plzconfig",
        `[Build]\nConfig = ${this.random.chance(0.2) ? "dbg" : "opt"}\n[BuildConfig]\nflavour = ${this.#word()}\n` +
          `[BuildEnv]\nword = ${this.#word()}\n[Plugin "python"]\nDefaultInterpreter = chosen-python\n`,
      ),
    variable: () => {
      this.repo.env.PASSED = this.#word();
    },
    python: () => {
      this.python = this.random.pick(PYTHONS);
      rmSync(join(this.repo.base, "bin/chosen-python"), { force: true });
      symlinkSync(this.python.path, join(this.repo.base, "bin/chosen-python"));
      return this.python.version;
    },
    wheel: () => this.#writeWheel(this.random.pick(VERSIONS)),
    lock: () =>
      this.repo.write("locked/requirements.txt", `--no-index\n-f wheels\nacme==${this.random.pick(VERSIONS)}\n`),
    "host tool": () => {
      // It is edited in place, or its link is turned to another file.
      const [link, file] = [join(this.repo.base, "bin/host-tool"), this.random.pick(["one.sh", "two.sh"])];
      if (!this.repo.exists(`../${file}`) || this.random.chance(0.5)) this.#write(`../${file}`);
      rmSync(link, { force: true });
      symlinkSync(`../${file}`, link);
      return file;
    },
    "edit an output": () => this.#harmOne(this.#outputs(), this.#flipByte),
    "chmod an output": () => this.#harmOne(this.#outputs(), (path) => chmodSync(path, statSync(path).mode ^ 0o111)),
    "delete an output": () => this.#harmOne(this.#outputs(), (path) => rmSync(path, { recursive: true }), false),
    "add beside an output": () => this.#harmOne(this.#outputs(), (path) => writeFileSync(`${path}.stray`, "")),
    "swap an output's kind": () =>
      this.#harmOne(
        this.#outputs(),
        (path) => {
          const wasFile = lstatSync(path).isFile();
          rmSync(path, { recursive: true });
          if (wasFile) mkdirSync(path);
          else writeFileSync(path, "");
        },
        false,
      ),
    "damage the state": () => this.#harmOne(this.repo.path("plz-out/.state-v1"), this.#damage),
    "damage the cache and remove plz-out": () => {
      rmSync(this.repo.path("plz-out"), { recursive: true, force: true });
      return [1, 2, 3, 4].map(() => this.#harmOne(join(this.repo.home, ".cache/plzpex/actions-v1"), this.#damage));
    },
  };

  mutate(names = Object.keys(this.changes)) {
    const name = this.random.pick(names);
    return `${name} ${this.changes[name]() ?? ""}`;
  }

  /** For the middle of a build. Half the time, one file is changed and then changed back. */
  async mutateInputs() {
    if (this.random.chance(0.5))
      return this.mutate(["edit", "add", "delete", "rename", "rules", "macro", "config", "wheel", "lock", "host tool"]);
    const tool = `../bin/${readlinkSync(join(this.repo.base, "bin/host-tool"))}`;
    const [path, pauseMs] = [this.random.chance(0.2) ? tool : this.#source(true), this.random.below(150)];
    const before = this.repo.read(path);
    this.#write(path);
    await sleep(pauseMs);
    this.repo.write(path, before);
    return `${path} was changed for ${pauseMs} ms`;
  }

  /** The exit status that testing `//:check` must give. With no data, its `grep` finds nothing. */
  checkStatus() {
    const data = readdirSync(this.repo.path("p")).filter((name) => name.endsWith(".in"));
    return data.some((name) => this.repo.read(`p/${name}`).includes("ant")) ? 7 : 0;
  }
}
