// A project whose tests are named after all that they see, so that a stale result shows in the report.
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { userCacheDir } from "../../src/support/user-cache.ts";
import { shareDownloads } from "../harness/downloads.ts";
import { withUv } from "../harness/python-tools.ts";
import { makeWheel } from "../packages/rig.ts";
import { WITH_PYTHON } from "../pex/rig.ts";
import { plzTest } from "../testing/rig.ts";
import { WORDS } from "./mutations.ts";

const TESTS = ["one", "two"];

const BUILD = `DATA = ["data.txt", "conftest.py", "pytest.ini"]
python_library(name = "lib", srcs = ["lib.py"])
${TESTS.map(
  (name) => `python_test(name = "${name}", srcs = ["test_${name}.py"], data = DATA, test_runner = "pytest",
    deps = [":lib", "//locked:acme"])`,
).join("\n")}
`;

const conftest = (word) => `def pytest_addoption(parser):
    parser.addini("word", "")

def pytest_generate_tests(metafunc):
    module = metafunc.module
    seen = ["${word}", metafunc.config.getini("word"), module.lib.WORD, module.acme.WORD, open("t/data.txt").read(), module.WORD]
    metafunc.parametrize("seen", ["-".join(seen)])
`;

export class TestedProject {
  command = ["test", "--explain", "//t:all"];
  /** What each part holds now. `lock` is the locked version, and each version's wheel has a word. */
  #now = {};

  constructor(repo, random) {
    this.repo = withUv(shareDownloads(repo));
    this.random = random;
    // Installing pytest anew for each seed would take most of the time.
    repo.env.PEX_ROOT = join(userCacheDir(process.env), "development-v1", "pex");
    repo.write(".plzconfig", WITH_PYTHON);
    repo.write("t/BUILD", BUILD);
    if (random.chance(0.3)) this.command.push("--shared_session");
    for (const part of Object.keys(this.#writers)) this.#set(part, this.#valueFor(part));
  }

  #wheel = (version) => (word) =>
    makeWheel(this.repo.path("locked/wheels"), "acme", version, { files: { "acme/__init__.py": `WORD = "${word}"` } });

  #test = (name) => (word) =>
    this.repo.write(
      `t/test_${name}.py`,
      `import acme\nfrom t import lib\nWORD = "${word}"\ndef test_${name}(seen): pass\n`,
    );

  #writers = {
    conftest: (word) => this.repo.write("t/conftest.py", conftest(word)),
    settings: (word) => this.repo.write("t/pytest.ini", `[pytest]\nword = ${word}\n`),
    library: (word) => this.repo.write("t/lib.py", `WORD = "${word}"\n`),
    data: (word) => this.repo.write("t/data.txt", word),
    lock: (version) => this.repo.write("locked/requirements.txt", `--no-index\n-f wheels\nacme==${version}\n`),
    "1.0": this.#wheel("1.0"),
    "2.0": this.#wheel("2.0"),
    ...Object.fromEntries(TESTS.map((name) => [name, this.#test(name)])),
  };

  #valueFor = (part) => this.random.pick(part === "lock" ? ["1.0", "2.0"] : WORDS);

  #set(part, value) {
    this.#writers[part](value);
    this.#now[part] = value;
    return `${part} = ${value}`;
  }

  mutate() {
    const part = this.random.pick(Object.keys(this.#writers));
    return this.#set(part, this.#valueFor(part));
  }

  async mutateAndRestore() {
    const part = this.random.pick(Object.keys(this.#writers));
    const [before, pauseMs] = [this.#now[part], this.random.below(400)];
    const change = this.#set(part, this.#valueFor(part));
    await sleep(pauseMs);
    return `${change} for ${pauseMs} ms, then ${this.#set(part, before)}`;
  }

  async assertReport() {
    const now = this.#now;
    const seen = [now.conftest, now.settings, now.library, now[now.lock], now.data].join("-");
    const { verdicts } = await plzTest(this.repo, 0, ...this.command.slice(1));
    assert.deepEqual(
      verdicts,
      TESTS.map((name) => `test_${name}[${seen}-${now[name]}] passed`),
    );
  }
}
