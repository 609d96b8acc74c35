filegroup(
    name = "python",
    srcs = glob(
        ["python*.build_defs"],
        exclude = [
            "python_fetching.build_defs",
            "python_support.build_defs",
        ],
    ),
    visibility = ["PUBLIC"],
)

filegroup(
    name = "python_support",
    srcs = ["python_support.build_defs"],
    visibility = ["PUBLIC"],
)

filegroup(
    name = "python_fetching",
    srcs = ["python_fetching.build_defs"],
    visibility = ["PUBLIC"],
)
