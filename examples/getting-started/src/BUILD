python_binary(
    name = "main",
    main = "main.py",
    deps = ["//src/greetings"],
)
