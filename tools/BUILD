# Existing configurations name these as PexTool and WheelTool. The rules have both built in and run neither.
[genrule(
    name = name,
    outs = [name],
    binary = True,
    cmd = f"printf '#!/bin/sh\\necho \"{name} is built into plzpex and cannot be run alone\" >&2\\nexit 1\\n' > \"$OUT\"",
    visibility = ["PUBLIC"],
) for name in ["please_pex", "wheel_resolver"]]

# Scripts that the rules run in a pex of the user's own packages.
[filegroup(
    name = name,
    srcs = [f"{name}.py"],
    visibility = ["PUBLIC"],
) for name in ["run_checker", "run_protoc"]]
