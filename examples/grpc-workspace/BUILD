python_lint(
    name = "lint",
    generated = ["//libs/api/src/greeter_api:proto"],
)

python_typecheck(
    name = "typecheck",
    generated = ["//libs/api/src/greeter_api:proto"],
    import_roots = [
        "//libs/api/src",
        "//libs/greetings/src",
        "//services/greeter/src",
    ],
    paths = [
        "libs/api/src",
        "libs/greetings/src",
        "services/greeter/src",
    ],
    deps = [
        "//third_party/python:grpcio",
        "//third_party/python:protobuf",
        "//third_party/python:pytest",
        "//third_party/python:types-grpcio",
        "//third_party/python:types-protobuf",
    ],
)
