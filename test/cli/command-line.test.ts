import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

const BUILD = `
genrule(name = "word", outs = ["word.txt"], cmd = f"echo {CONFIG.WORD} $BUILD_CONFIG > $OUT")
genrule(name = "slow", outs = ["slow.txt"], cmd = "touch $OUT", labels = ["slow"])
genrule(name = "broken", outs = ["broken.txt"], cmd = "echo no luck; exit 3", labels = ["manual"])
`;
const files = { ".plzconfig": "[BuildConfig]\nword = base\n", "app/BUILD": BUILD };

test("build prints its outputs, relative to the root only when started there", async (t) => {
  const repo = tempRepo(t, files);
  assert.equal((await repo.build("//app:word")).stdout, "plz-out/gen/app/word.txt\n");
  const inside = succeeded(await repo.start(["build", ":word"], { cwd: "app" }).done);
  assert.equal(inside.stdout, `${repo.root}/plz-out/gen/app/word.txt\n`);
  const piped = succeeded(await repo.start(["build", "-"], { input: "//app:slow\n" }).done);
  assert.equal(piped.stdout, "plz-out/gen/app/slow.txt\n");
  for (const _ of [1, 2]) await repo.build("--out_dir", "shipped", "//app:word");
  assert.equal(repo.read("shipped/word.txt"), "base opt\n");
});

test("wildcards honour --include, --exclude and manual", async (t) => {
  const repo = tempRepo(t, files);
  assert.deepEqual((await repo.build("-e", "slow")).ran, ["//app:word"]);
  assert.equal((await repo.build("//...", "--include=slow")).stdout, "plz-out/gen/app/slow.txt\n");
});

test("overrides, profiles and configs come from flags on either side, or from the environment", async (t) => {
  const repo = tempRepo(t, { ...files, ".plzconfig.ci": "[BuildConfig]\nword = profile\n" });
  const word = async (args, env = {}) => {
    succeeded(await repo.start(args, { env }).done);
    return repo.read("plz-out/gen/app/word.txt");
  };
  assert.equal(await word(["-o", "buildconfig.word:flag", "build", "-cdbg", "//app:word"]), "flag dbg\n");
  assert.equal(await word(["build", "//app:word", "--profile", "ci"]), "profile opt\n");
  assert.equal(await word(["build"], { PLZ_OVERRIDES: "buildconfig.word:env", PLZ_BUILD_CONFIG: "dbg" }), "env dbg\n");
  assert.equal(await word(["build"], { PLZ_CONFIG_PROFILE: "ci" }), "profile opt\n");
});

test("an alias stands for a command line", async (t) => {
  const aliases = `[Alias "make word"]\nCmd = build -o 'buildconfig.word:two words'\n`;
  const repo = tempRepo(t, { ...files, ".plzconfig.local": aliases });
  succeeded(await repo.plz("make", "word", "//app:word"));
  assert.equal(repo.read("plz-out/gen/app/word.txt"), "two words opt\n");
  repo.write(".plzconfig.local", aliases.replace("make word", "lint").replace("two words", "its own"));
  succeeded(await repo.plz("lint", "//app:word"));
  assert.equal(repo.read("plz-out/gen/app/word.txt"), "its own opt\n");
});

test("a failed action exits 2 with its output, and --keep_going builds the rest", async (t) => {
  const repo = tempRepo(t, { ...files, "bad/BUILD": "genrule(" });
  const failed = await repo.plz("build", "//app:broken");
  assert.equal(failed.status, 2);
  assert.match(failed.stderr, /^app\/BUILD:4:1: error: .*no luck/s);
  const partial = await repo.plz("build", "--keep_going", "//app:broken", "//...");
  assert.equal(partial.status, 2);
  assert.match(partial.stderr, /bad\/BUILD:1:/);
  assert.match(partial.stdout, /word\.txt/);
});

test("mistakes on the command line exit 1 and say what to do", async (t) => {
  const repo = tempRepo(t, files);
  const cases = [
    [["biuld"], /no command `biuld`\nhint: did you mean `plz build`\?/],
    [["build", "--rebiuld"], /hint: did you mean `--rebuild`\?/],
    [["build", "-n", "many"], /`-n` needs a whole number/],
    [["build", "--profile"], /`--profile` needs a value/],
    [["build", "//app:wrod"], /did you mean .*word/],
    [["build", "-r", "app"], /`app` is not a repository/],
    [["run", "//app:word"], /is not a binary/],
    [["run", "//app:word", "--port"], /put `--` before the program's own flags/],
    [["run"], /needs exactly one target/],
  ];
  for (const [args, message] of cases) {
    const { status, stdout, stderr } = await repo.plz(...args);
    assert.deepEqual([status, stdout], [1, ""], args.join(" "));
    assert.match(stderr, message);
  }
  assert.match((await repo.start(["build"], { cwd: ".." }).done).stderr, /no \.plzconfig in this folder/);
});

test("every command has help with an example", async (t) => {
  const repo = tempRepo(t);
  const listing = /Commands:\n(.*?)\n\n/s.exec(succeeded(await repo.plz("--help")).stdout)[1];
  const names = listing.split("\n").map((line) => line.trim().split(" ")[0]);
  assert.ok(names.includes("build"));
  for (const name of names) {
    assert.match(succeeded(await repo.plz(name, "--help")).stdout, new RegExp(`Example:\n .*plz ${name}\\b`));
  }
});
