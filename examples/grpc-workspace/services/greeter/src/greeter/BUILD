python_library(
    name = "greeter",
    srcs = [
        "__init__.py",
        "client.py",
        "server.py",
    ],
    import_root = "//services/greeter/src",
    visibility = ["PUBLIC"],
    deps = [
        "//libs/api/src/greeter_api",
        "//libs/api/src/greeter_api:proto",
        "//libs/greetings/src/greetings",
        "//services/greeter:project",
        "//third_party/python:grpcio",
    ],
)
