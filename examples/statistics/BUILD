python_library(
    name = "summary",
    srcs = ["summary.py"],
    deps = [
        "//examples/statistics/third_party:numpy",
        "//examples/statistics/third_party:requests",
    ],
)

python_binary(
    name = "statistics",
    main = "main.py",
    deps = [":summary"],
)

python_test(
    name = "summary_test",
    srcs = ["summary_test.py"],
    test_runner = "pytest",
    deps = [":summary"],
)
