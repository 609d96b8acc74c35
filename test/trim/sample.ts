/** A program, a library that it needs and one that nothing needs, each with a test. */
export const SHOP = {
  "defs/BUILD": 'filegroup(name = "defs", srcs = ["copy.build_defs"], visibility = ["PUBLIC"])\n',
  "defs/copy.build_defs": `def joined(name, srcs, labels = []):
    first = build_rule(name = name, tag = "cat", srcs = srcs, outs = [name + ".cat"], cmd = "cat $SRCS > $OUT")
    return genrule(name = name, srcs = [first], outs = [name + ".out"], cmd = "cp $SRC $OUT", labels = labels, visibility = ["PUBLIC"])
`,
  "app/BUILD":
    'genrule(name = "till", srcs = ["till.sh"], outs = ["till"], cmd = "cp $SRC $OUT", binary = True, deps = ["//lib:prices"])\n',
  "app/till.sh": "#!/bin/sh\necho open\n",
  "lib/BUILD": `subinclude("//defs")

joined(name = "prices", srcs = ["prices.txt", "shared.txt"])

# The old list.
filegroup(name = "old", srcs = ["old.txt", "shared.txt"], labels = ["legacy"])  # Older still.

gentest(name = "prices_test", test_cmd = "true", no_test_output = True, deps = [":prices"])

gentest(name = "old_test", test_cmd = "true", no_test_output = True, deps = [":old"])
`,
  "lib/prices.txt": "1\n",
  "lib/shared.txt": "2\n",
  "lib/old.txt": "3\n",
};
