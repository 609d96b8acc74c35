import assert from "node:assert/strict";
import { test } from "node:test";
import { tempRepo } from "../harness/repo.ts";
import { refused, rule } from "./rig.ts";

const LIBRARY = `${rule("util")}${rule("shared", 'visibility = ["//friend/..."]')}${rule("fake", 'visibility = ["PUBLIC"], test_only = True')}`;
const library = (argument) => `python_library(\n    name = "app",\n    ${argument},\n)\n`;

/** The exit status, the package's BUILD file, and the message's start or a pattern. `@` stands for the package's name. */
const MISTAKES = {
  "unknown argument": [
    1,
    library('dpes = [":util"]'),
    `@/BUILD:3:5: error: \`python_library\` has no argument \`dpes\`
    dpes = [":util"],
    ^^^^
hint: did you mean \`deps\`?`,
  ],
  "unknown target": [
    1,
    library('deps = ["//library:utli"]'),
    `@/BUILD:3:13: error: there is no target \`//library:utli\`
    deps = ["//library:utli"],
            ^^^^^^^^^^^^^^^^
hint: did you mean \`//library:util\`?`,
  ],
  "unknown package": [
    1,
    library('deps = ["//librray:util"]'),
    `@/BUILD:3:13: error: there is no package \`//librray\`: there is no such directory
    deps = ["//librray:util"],
            ^^^^^^^^^^^^^^^^
hint: did you mean \`//library\`?`,
  ],
  "NUL in a command": [
    1,
    'genrule(name = "app", outs = ["a"], cmd = "echo " + chr(0))\n',
    "@/BUILD:1:37: error: `cmd` holds a NUL character",
  ],
  "NUL in a variable": [
    1,
    'genrule(name = "app", outs = ["a"], cmd = "true", env = {"A": chr(0)})\n',
    "@/BUILD:1:51: error: `env` holds a NUL character",
  ],
  "unknown rule": [
    1,
    'python_libary(name = "app")\n',
    `@/BUILD:1:1: error: \`python_libary\` is not defined
python_libary(name = "app")
^^^^^^^^^^^^^
hint: did you mean \`python_library\`?`,
  ],
  "missing source": [
    2,
    library('srcs = ["mian.py"]'),
    `@/BUILD:3:13: error: the source \`@/mian.py\` of \`//@:app\` does not exist
    srcs = ["mian.py"],
            ^^^^^^^^^
hint: did you mean \`main.py\`?`,
  ],
  "pattern as a source": [
    2,
    library('srcs = ["*.py"]'),
    `@/BUILD:3:13: error: the source \`@/*.py\` of \`//@:app\` does not exist
    srcs = ["*.py"],
            ^^^^^^
hint: patterns work only in \`glob\`: write \`glob(["*.py"])\``,
  ],
  "missing comma": [2, library('srcs = ["main.py" "main.py"]'), /hint: is a comma missing/],
  "Python's function": [1, 'print("hello")', /^app\/BUILD:1:1: error: .*\n.*\n.*\nhint: use `log.warning\(\)`/],
  "Bazel's rule": [1, 'py_library(name = "app")', /hint: did you mean `python_library`/],
  "unknown size": [1, 'python_test(name = "app", srcs = [], size = "tiny")', "@/BUILD:1:45: error: there is no size"],
  "visibility breach": [
    2,
    library('deps = ["//library:shared"]'),
    `@/BUILD:3:13: error: \`//library:shared\` is not visible to \`//@:app\`
    deps = ["//library:shared"],
            ^^^^^^^^^^^^^^^^^^
library/BUILD:2:16: note: \`//library:shared\` is declared here`,
  ],
  "test only": [
    2,
    library('deps = ["//library:fake"]'),
    "@/BUILD:3:13: error: `//@:app` cannot depend on `//library:fake`, which is only for tests",
  ],
  cycle: [
    2,
    library('deps = [":other"]') + rule("other", 'deps = [":app"]'),
    `@/BUILD:3:13: error: the dependencies form a cycle: //@:app -> //@:other -> //@:app
    deps = [":other"],
            ^^^^^^^^
@/BUILD:5:82: note: \`//@:other\` depends on \`//@:app\``,
  ],
  "syntax error": [1, library('srcs = ["main.py"]\n    deps = []'), "@/BUILD:3:22: error: "],
  "malformed label": [
    1,
    library('deps = ["library:util"]'),
    "@/BUILD:3:13: error: `library:util` is not a valid label: it must start with `//` or `:`",
  ],
  "wildcard as a dependency": [
    1,
    library('deps = ["//library:all"]'),
    "@/BUILD:3:13: error: `//library:all` names many",
  ],
  "string for a list": [
    1,
    library('srcs = "main.py"'),
    `@/BUILD:3:12: error: \`srcs\` of \`python_library\` must be a list, not a str
    srcs = "main.py",
           ^^^^^^^^^
hint: write \`["main.py"]\``,
  ],
  "source outside the package": [1, library('srcs = ["../x.py"]'), "@/BUILD:3:13: error: `../x.py` cannot be a source"],
  "source of a subpackage": [
    2,
    library('srcs = ["inner/x.py"]'),
    "@/BUILD:3:13: error: the source `inner/x.py` of `//@:app` reaches into the package `//@/inner`",
  ],
  "name used twice": [1, rule("app") + library("deps = []"), "@/BUILD:3:12: error: `//@:app` is declared twice"],
  "output used twice": [
    1,
    `${rule("app")}text_file(name = "b", out = "app.txt", content = "")`,
    "@/BUILD:2:29: error: `//@:b` and `//@:app` both have the output `app.txt`",
  ],
  "check inside a shipped rule": [
    1,
    'remote_file(\n    name = "app",\n    url = [],\n)',
    "@/BUILD:3:5: error: `url` must be a URL, or a list of them\n    url = [],\n    ^^^^^^^^\n",
  ],
  "unknown setting": [
    1,
    'package(python = {"test_runer": "pytest"})',
    `@/BUILD:1:9: error: \`python\` has no setting \`test_runer\`
package(python = {"test_runer": "pytest"})
        ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
hint: did you mean \`test_runner\`?`,
  ],
  "late package call": [1, `${rule("app")}package(default_testonly = True)`, "@/BUILD:2:1: error: `package` must come"],
  "subinclude of itself": [1, 'subinclude(":app")', "@/BUILD:1:12: error: loading goes in a circle: //@ -> //@:app"],
  "mistake in a macro": [
    1,
    'subinclude("//defs")\nservice(name = "app")',
    `defs/service.build_defs:2:33: error: \`python_library\` has no argument \`src\`
    python_library(name = name, src = [])
                                ^^^
@/BUILD:2:1: note: in this call to \`service\``,
  ],
};

test("a mistake gives its file, line and column, the line, and what was likely meant", {
  concurrency: 2,
}, async (t) => {
  const shared = {
    "library/BUILD": LIBRARY,
    "defs/BUILD": 'export_file(name = "defs", src = "service.build_defs", visibility = ["PUBLIC"])',
    "defs/service.build_defs": "def service(name):\n    python_library(name = name, src = [])\n",
    "app/main.py": "",
    "app/inner/BUILD": "",
    "app/inner/x.py": "",
  };
  const checks = Object.entries(MISTAKES).map(([mistake, [status, text, message]]) =>
    t.test(mistake, async (t) => {
      const stderr = await refused(tempRepo(t, { ...shared, "app/BUILD": text }), status, "build", "//app");
      if (message instanceof RegExp) assert.match(stderr, message);
      else {
        const wanted = message.replaceAll("@", "app");
        assert.equal(stderr.slice(0, wanted.length), wanted);
      }
      assert.doesNotMatch(stderr, /build_defs\/(core|python)/);
    }),
  );
  await Promise.all(checks);
});

test("a misspelt label on the command line gets a suggestion too", async (t) => {
  const repo = tempRepo(t, { "library/BUILD": LIBRARY });
  assert.match(await refused(repo, 1, "build", "//library:shaerd"), /did you mean `\/\/library:shared`/);
  assert.match(await refused(repo, 1, "build", "//library/util"), /is written `\/\/library:util`/);
  assert.match(await refused(repo, 1, "build", "../../x"), /leads out of the repository/);
});

test("a named output that does not exist gives no files, as in Please, and a warning", async (t) => {
  const repo = tempRepo(t, {
    BUILD: `genrule(name = "pair", outs = {"headers": ["a.h"]}, cmd = "touch $OUTS")
${rule("right", 'srcs = [":pair|headers"]')}${rule("wrong", 'srcs = [":pair|haeders"]')}`,
  });
  assert.doesNotMatch((await repo.build("//:right")).stderr, /warning/);
  assert.match(
    (await repo.build("//:wrong")).stderr,
    /^BUILD:3:\d+: warning: .*\n.*\n.*\nhint: did you mean `headers`/,
  );
});

test("subincludes that nest without end are refused", async (t) => {
  const files = { BUILD: 'subinclude("//defs:d0")', "defs/BUILD": "" };
  for (let i = 0; i < 120; i++) {
    files["defs/BUILD"] += `export_file(name = "d${i}", src = "d${i}.build_defs", visibility = ["PUBLIC"])\n`;
    files[`defs/d${i}.build_defs`] = `subinclude("//defs:d${i + 1}")`;
  }
  assert.match(await refused(tempRepo(t, files), 1, "build", "//:all"), /nested too deeply \(the limit is 100\)/);
});

test("strings that would fill the memory are refused at their place", async (t) => {
  for (const each of ['"x" * 6000000', "big + str(i)", 'f"{big}{i}"', "big.upper()", '"%s%d" % (big, i)']) {
    const repo = tempRepo(t, { BUILD: `big = "x" * 6000000\nall = [${each} for i in range(1000)]\n` });
    repo.env.NODE_OPTIONS = "--max-old-space-size=400";
    assert.match(
      await refused(repo, 1, "build"),
      /^BUILD:2:\d+: error: the strings made so far take too many megabytes/,
    );
  }
});
