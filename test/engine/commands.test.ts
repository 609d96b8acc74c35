import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { sha256 } from "../../src/fs/digest.ts";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";
import { assertFails, rule } from "./rig.ts";

test("`clean` forgets one target, a folder or everything", async (t) => {
  const repo = tempRepo(t, {
    "a/BUILD": `${rule("one", "echo 1 > $OUT")}${rule("two", "echo 2 > $OUT")}filegroup(name = "group", srcs = ["f"])`,
    "a/f": "",
    "b/BUILD": 'python_library(name = "lib", srcs = ["m.py"])',
    "b/m.py": "",
  });
  await repo.build();
  succeeded(await repo.plz("clean", "//a:one", "//a:group"));
  assert.deepEqual(
    ["one.txt", "f", "two.txt"].map((out) => repo.exists(`plz-out/gen/a/${out}`)),
    [false, false, true],
  );
  assert.deepEqual((await repo.build()).ran, ["//a:one"]);
  succeeded(await repo.start(["clean"], { cwd: "b" }).done);
  assert.deepEqual((await repo.build()).ran, ["//b:_lib#zip"]);

  repo.write("broken/BUILD", "(");
  repo.write("../home/.cache/plzpex/downloads-v1/kept", "");
  succeeded(await repo.plz("clean"));
  assert.deepEqual([repo.exists("plz-out"), repo.exists("../home/.cache/plzpex/downloads-v1/kept")], [false, true]);
  assert.deepEqual((await repo.build("//a:two")).ran, ["//a:two"]);
});

const HASHED = (wrong, helper, empty, labelled) => `# é
def fetch(name, hashes):
    part = build_rule(name = name, tag = "download", cmd = "echo b > $OUT", outs = ["part"], hashes = hashes)
    return genrule(name = name, srcs = [part], cmd = "echo other > $OUT", outs = ["whole"])

${rule("right", "echo a > $OUT", `hashes = ["00", "${sha256("a\n")}"]`)}
${rule("wrong", "echo a > $OUT", `hashes = [${wrong}]`)}
fetch(
    name = "macro",
    hashes = [${helper}],  # Kept.
)
${rule("empty", "echo a > $OUT", `hashes = [${empty}]`)}
${rule("labelled", "echo a > $OUT", `hashes = ["plan9_mips: 00", "linux_amd64: ${labelled}"]`)}
${rule("none", "echo a > $OUT")}`;

test("`hash` prints what `hashes` should hold, and `--update` changes nothing else in the file", async (t) => {
  const [a, b] = [sha256("a\n"), sha256("b\n")];
  const [before, after] = [HASHED('"00"', "'sha1: 00'", "", "00"), HASHED(`"${a}"`, `'${b}'`, `"${a}"`, a)];
  const savings = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`),
    (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le").swap16(),
  ];
  const repo = tempRepo(t, { BUILD: before });
  const { stdout } = succeeded(await repo.plz("hash", "--detailed", "//:macro", "//:none"));
  assert.equal(stdout, `Hashes calculated:\n  //:macro: ${b}\n    part: ${b}\n  //:none: ${a}\n    none.txt: ${a}\n`);
  assertFails(await repo.plz("build", "//:macro"), 2, /does not match/);
  for (const save of savings) {
    repo.write("BUILD", save(before));
    succeeded(await repo.plz("hash", "--update", "--arch", "linux_amd64"));
    assert.deepEqual(readFileSync(repo.path("BUILD")), save(after));
  }
  await repo.build();

  repo.write("BUILD", rule("computed", "echo a > $OUT", 'hashes = ["0" * 64]'));
  assertFails(await repo.plz("hash", "-u"), 1, /not written out in this file/, new RegExp(a));
});

test("`exec` runs a binary among its data, with none of the caller's variables", async (t) => {
  const script = (name, more = "") =>
    rule(name, "cp $SRC $OUT", `srcs = ["${name}.sh"], outs = ["${name}"], binary = True, ${more}`);
  const repo = tempRepo(t, {
    "p/BUILD": script("show", 'data = ["data"]') + script("fails") + rule("plain", "echo plain > $OUT"),
    "p/show.sh": '#!/bin/sh\necho "$PWD|$(cat $DATA)|$1|$GIVEN|$PRIVATE"; echo made > report\n',
    "p/fails.sh": "#!/bin/sh\necho failing; exit 5\n",
    "p/data": "data",
  });
  repo.env.PRIVATE = "leaked";
  const shown = succeeded(
    await repo.plz("exec", "-e", "GIVEN=a=b", "--out", "report", "--output_path", "saved", "//p:show", "x y"),
  );
  assert.equal(shown.stdout, `${repo.path("plz-out/exec/p/show")}|data|x y|a=b|\n`);
  assert.equal(repo.read("saved/report"), "made\n");
  assert.equal(succeeded(await repo.plz("exec", "//p:plain", "--", "cat", "$OUT")).stdout, "plain\n");
  assertFails(await repo.plz("exec", "//p:plain"), 1, /is not a binary/);
  assertFails(await repo.plz("exec", "--out", "none", "//p:show"), 1, /did not create `none`/);

  const inTurn = await repo.plz("exec", "sequential", "//p:fails", "//p:show");
  assert.deepEqual([inTurn.status, inTurn.stdout], [5, "failing\n"]);
  const quiet = await repo.plz("exec", "parallel", "--output", "quiet", "//p:all");
  assert.deepEqual([quiet.status, quiet.stdout], [5, "//p:fails\nfailing\n"]);
});

test("`build --shell` stages the inputs and leaves the command to the user", async (t) => {
  const repo = tempRepo(t, {
    BUILD: `${rule("dep", "echo dep > $OUT")}${rule("top", "cat $SRC; exit 4", 'srcs = [":dep"]')}filegroup(name = "group")`,
  });
  const typed = succeeded(await repo.start(["build", "--shell", "//:top"], { input: 'echo "$CMD"; ls; pwd' }).done);
  assert.equal(typed.stdout, `cat $SRC; exit 4\ndep.txt\n${repo.path("plz-out/tmp/top._build")}\n`);
  const ran = await repo.plz("build", "--shell=run", "//:top");
  assert.deepEqual([ran.status, ran.stdout], [4, "dep\n"]);
  assertFails(await repo.plz("build", "--shell", "//:group"), 1, /has no command/);
  assertFails(await repo.plz("build", "--shell=zsh", "//:top"), 1, /cannot be `zsh`/);
});
