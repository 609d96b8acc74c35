export const SAMPLE = {
  "lib/BUILD": `filegroup(name = "base", srcs = ["base.txt"], visibility = ["PUBLIC"], labels = ["team:core"])
genrule(name = "_util#gen", srcs = [":base"], outs = ["gen.txt"], cmd = "cat $SRCS > $OUT")
genrule(
    name = "util",
    srcs = {"a": [":_util#gen"], "b": ["parts"]},
    outs = ["util.out"],
    cmd = "echo > $OUT",
    visibility = ["PUBLIC"],
)
genrule(name = "tool", outs = ["tool.sh"], cmd = "echo > $OUT", binary = True, visibility = ["PUBLIC"])
`,
  "lib/base.txt": "",
  "lib/parts/one.txt": "",
  "app/BUILD": `genrule(
    name = "app",
    srcs = ["main.txt"],
    outs = ["app.sh"],
    cmd = "echo 'hi' > $OUT",
    binary = True,
    data = ["d.txt"],
    runtime_deps = ["//lib:tool"],
    deps = ["//lib:util"],
)
gentest(name = "app_test", test_cmd = "true", data = [":app"], no_test_output = True, labels = ["slow"], deps = ["//lib:base"])
text_file(name = "note", content = "hi", labels = ["manual"])
`,
  "app/main.txt": "",
  "app/d.txt": "",
};
