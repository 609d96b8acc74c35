python_library(
    name = "greetings",
    srcs = ["__init__.py"],
    import_root = "//libs/greetings/src",
    visibility = ["PUBLIC"],
    deps = ["//libs/greetings:project"],
)
