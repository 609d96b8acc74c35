python_test(
    name = "test_greetings",
    srcs = ["test_greetings.py"],
    import_root = "//libs/greetings",
    deps = [
        "//libs/greetings:pytest_setup",
        "//libs/greetings/src/greetings",
        "//third_party/python:pytest",
    ],
)
