python_proto_library(
    name = "proto",
    srcs = ["greeter.proto"],
    grpc = True,
    import_root = "//libs/api/src",
    visibility = ["PUBLIC"],
    deps = [
        "//third_party/python:grpcio",
        "//third_party/python:protobuf",
    ],
)

python_library(
    name = "greeter_api",
    srcs = ["__init__.py"],
    import_root = "//libs/api/src",
    visibility = ["PUBLIC"],
    deps = ["//libs/api:project"],
)
