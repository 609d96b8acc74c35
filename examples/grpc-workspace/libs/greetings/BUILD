python_project(
    name = "project",
    visibility = ["PUBLIC"],
)

python_distribution(
    name = "dist",
    labels = ["manual"],
)

python_library(
    name = "pytest_setup",
    test_only = True,
    visibility = ["PUBLIC"],
    deps = [
        ":project",
        "//third_party/python:pytest",
    ],
)
