# Either name gives the rules of both languages.
[filegroup(
    name = name,
    srcs = [
        "c.build_defs",
        "cc.build_defs",
    ],
    visibility = ["PUBLIC"],
) for name in [
    "c",
    "cc",
]]

filegroup(
    name = "steps",
    srcs = ["steps.build_defs"],
    visibility = ["PUBLIC"],
)
