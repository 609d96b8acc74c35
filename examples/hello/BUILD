python_library(
    name = "greeting",
    srcs = ["greeting.py"],
)

python_binary(
    name = "hello",
    main = "main.py",
    deps = [":greeting"],
)

python_test(
    name = "greeting_test",
    srcs = ["greeting_test.py"],
    deps = [":greeting"],
)
