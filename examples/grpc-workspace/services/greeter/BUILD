python_binary(
    name = "serve",
    entry_point = "greeter.server:main",
    deps = ["//services/greeter/src/greeter"],
)

python_binary(
    name = "ask",
    entry_point = "greeter.client:main",
    deps = ["//services/greeter/src/greeter"],
)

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

filegroup(
    name = "base",
    srcs = glob(
        ["base.tar"],
        allow_empty = True,
    ),
)

python_image(
    name = "image",
    args = ["0.0.0.0:50051"],
    base = ":base",
    binary = ":serve",
    labels = ["manual"],
    ports = [50051],
)
