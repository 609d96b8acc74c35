import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { needs, succeeded, which } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { tempRepo } from "../harness/repo.ts";

const C = 'subinclude("///cc//build_defs:c")\n';
const CC = 'subinclude("///cc//build_defs:cc")\n';
const PLUGIN = {
  ".plzconfig": '[Plugin "cc"]\nTarget = //plugins:cc\n',
  "plugins/BUILD": 'plugin_repo(name = "cc", revision = "v0.7.2")',
};

const LIBRARIES = {
  ...PLUGIN,
  "base/BUILD": `${C}
c_library(
    name = "base",
    srcs = ["square root.c"],
    hdrs = ["include/base.h"],
    includes = ["include"],
    defines = {"WHO": "it's $me"},
    linker_flags = ["-lm"],
    visibility = ["PUBLIC"],
)`,
  "base/include/base.h": "double root(double);\n",
  "base/square root.c": "#include <math.h>\n#include <base.h>\ndouble root(double x) { return sqrt(x); }\n",
  "middle/BUILD": `${C}
genrule(name = "made", outs = ["a.c", "b.c"], cmd = "echo 'int a = 1;' > a.c; echo 'int b = 2;' > b.c")
c_library(
    name = "middle",
    srcs = ["side.c", ":made"],
    hdrs = ["side.h"],
    private_hdrs = ["private.h"],
    deps = ["//base"],
    visibility = ["PUBLIC"],
)
c_library(name = "hook", srcs = ["hook.c"], alwayslink = True, visibility = ["PUBLIC"])
c_static_library(name = "whole", deps = [":middle"])
c_shared_object(name = "shared", deps = [":middle"])`,
  "middle/side.h": "int side(int area);\n",
  "middle/private.h": "extern int a, b;\n",
  "middle/side.c": '#include <base.h>\n#include "private.h"\nint side(int area) { return root(area) + a + b - 3; }\n',
  "middle/hook.c": '#include <stdio.h>\n__attribute__((constructor)) static void hook(void) { puts("hook"); }\n',
  "app/BUILD": `${C}c_binary(name = "app", srcs = ["main.c"], deps = ["//middle", "//middle:hook"])`,
  "app/main.c": '#include <stdio.h>\n#include "middle/side.h"\nint main(void) { printf("%d %s\\n", side(49), WHO); }\n',
};

test("a C program gets its libraries' headers, macros and linker flags, and an edit recompiles one file", async (t) => {
  if (!needs(t, which("cc"), "a C compiler")) return;
  const repo = tempRepo(t, LIBRARIES, { name: "my repo" });
  assert.equal(succeeded(await repo.plz("run", "//app")).stdout, "hook\n7 it's $me\n");
  repo.write("base/square root.c", "#include <math.h>\ndouble root(double x) { return sqrt(x) + 1; }\n");
  const { ran } = await repo.build("//app");
  assert.deepEqual(
    ran.filter((label) => label.includes("#cc_")),
    ["//base:_base#cc_square_root.c"],
  );
  assert.match(succeeded(await repo.exec(["plz-out/bin/app/app"])).stdout, /^8 /m);

  await repo.build("//middle:whole", "//middle:shared");
  const members = succeeded(await repo.exec(["ar", "t", "plz-out/gen/middle/libwhole.a"])).stdout;
  assert.equal(members.trim().split("\n").length, 4);
  const call = "import ctypes; print(ctypes.CDLL('plz-out/bin/middle/libshared.so').side(9))";
  assert.equal(succeeded(await repo.exec([PYTHON, "-c", call])).stdout, "4\n");

  repo.write("app/main.c", '#include "middle/private.h"\nint main(void) { return a; }\n');
  const refused = await repo.plz("build", "//app");
  assert.equal(refused.status, 2);
  assert.match(refused.stderr, /middle\/private\.h/);
});

test("a debug build has the same bytes in two checkouts", async (t) => {
  if (!needs(t, which("cc"), "a C compiler")) return;
  const files = { ...PLUGIN, BUILD: `${C}c_binary(name = "app", srcs = ["main.c"])`, "main.c": "int main(void) {}\n" };
  const built = [];
  for (const name of ["one", "another"]) {
    const repo = tempRepo(t, files, { name });
    await repo.build("-c", "dbg", "//:app");
    built.push(readFileSync(repo.path("plz-out/bin/app")));
  }
  assert.ok(built[0].includes("debug_info"));
  assert.ok(built[0].equals(built[1]));
});

test("C++ rules take the settings and pkg-config, and tests pass or fail by their status", async (t) => {
  if (!needs(t, which("c++") && which("pkg-config"), "a C++ compiler and pkg-config")) return;
  const repo = tempRepo(t, {
    ...PLUGIN,
    "pc/thing.pc": "Name: thing\nDescription: thing\nVersion: 1\nCflags: -DFROM_PC=20\nLibs: -lm\n",
    "lib/BUILD": `${CC}
cc_object(name = "sum", src = "sum.cc", hdrs = ["sum.h"], pkg_config_libs = ["thing"])
cc_test(name = "good", srcs = ["check.cc"], deps = [":sum"], data = ["expected"], flags = "lib/expected")
cc_test(name = "bad", srcs = ["check.cc"], deps = [":sum"], flags = "absent")
cc_binary(name = "unknown", srcs = ["check.cc"], pkg_config_libs = ["no-such-package"])`,
    "lib/sum.h": "int sum();\n",
    "lib/sum.cc": "int sum() { return *new int(FROM_PC + FROM_CONFIG); }\n",
    "lib/expected": "23",
    "lib/check.cc": `#include <stdio.h>
#include "sum.h"
int main(int, char **argv) {
  int expected;
  FILE *file = fopen(argv[1], "r");
  return !file || fscanf(file, "%d", &expected) != 1 || expected != sum();
}`,
  });
  const settings = `PkgConfigPath = ${repo.path("pc")}\nDefaultOptCppFlags = -O0 -DFROM_CONFIG=3\n`;
  repo.write(".plzconfig", PLUGIN[".plzconfig"] + settings);
  succeeded(await repo.plz("test", "//lib:good"));
  assert.equal((await repo.plz("test", "//lib:bad")).status, 7);
  assert.match((await repo.plz("build", "//lib:unknown")).stderr, /no-such-package.* not found/);
});
