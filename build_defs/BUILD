# The other rules are found only when nothing else defines their names, which a repository's own macros may well have.
filegroup(
    name = "python",
    srcs = [
        "python.build_defs",
        "python_image.build_defs",
        "python_project.build_defs",
        "python_requirements.build_defs",
        "python_test.build_defs",
        "python_wheels.build_defs",
    ],
    visibility = ["PUBLIC"],
)

# For the files above, which use each other.
for part in ["python_fetching", "python_instruments", "python_support"]:
    filegroup(
        name = part,
        srcs = [f"{part}.build_defs"],
        visibility = ["PUBLIC"],
    )
