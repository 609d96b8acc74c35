filegroup(
    name = "python",
    srcs = glob(
        ["python*.build_defs"],
        exclude = [
            "python_fetching.build_defs",
            "python_instruments.build_defs",
            "python_support.build_defs",
        ],
    ),
    visibility = ["PUBLIC"],
)

# For the files above, which use each other.
for part in ["python_fetching", "python_instruments", "python_support"]:
    filegroup(
        name = part,
        srcs = [f"{part}.build_defs"],
        visibility = ["PUBLIC"],
    )
