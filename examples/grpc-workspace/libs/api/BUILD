python_project(
    name = "project",
    visibility = ["PUBLIC"],
    deps = [
        "//third_party/python:grpcio",
        "//third_party/python:protobuf",
    ],
)

python_distribution(
    name = "dist",
    labels = ["manual"],
)
