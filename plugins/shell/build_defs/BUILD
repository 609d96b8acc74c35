filegroup(
    name = "shell",
    srcs = ["shell.build_defs"],
    visibility = ["PUBLIC"],
)
