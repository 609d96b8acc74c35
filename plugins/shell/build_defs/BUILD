filegroup(
    name = "shell",
    srcs = ["shell.build_defs"],
    visibility = ["PUBLIC"],
)

filegroup(
    name = "pack",
    srcs = ["pack.sh"],
    binary = True,
    visibility = ["PUBLIC"],
)
