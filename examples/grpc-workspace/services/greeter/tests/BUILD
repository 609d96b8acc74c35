python_test(
    name = "test_server",
    srcs = ["test_server.py"],
    import_root = "//services/greeter",
    deps = [
        "//services/greeter:pytest_setup",
        "//services/greeter/src/greeter",
    ],
)
