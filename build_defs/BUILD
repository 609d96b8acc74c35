filegroup(
    name = "python",
    srcs = glob(
        ["python*.build_defs"],
        exclude = ["python_support.build_defs"],
    ),
    visibility = ["PUBLIC"],
)

filegroup(
    name = "python_support",
    srcs = ["python_support.build_defs"],
    visibility = ["PUBLIC"],
)
