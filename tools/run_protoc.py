"""Runs the compiler of `grpcio-tools`.

The arguments are the import root, `grpc` or `plain`, and the paths of the files from that root.
"""

import os
import sys


def main() -> int:
    root, kind, *files = sys.argv[1:]
    try:
        from grpc_tools import protoc
    except ImportError:
        sys.exit("error: the rule's `compiler` has no `grpc_tools`\nhint: name the target of grpcio-tools in your lock")
    # Libraries and wheels hold their .proto files beside their modules, so Python's search path serves for both.
    well_known = os.path.join(os.path.dirname(protoc.__file__), "_proto")
    includes = [root, well_known, *filter(os.path.isdir, sys.path[1:])]
    languages = ["python", "pyi", *(["grpc_python"] if kind == "grpc" else [])]
    flags = [*(f"--proto_path={each}" for each in includes), *(f"--{each}_out={root}" for each in languages)]
    status: int = protoc.main(["protoc", *flags, *files])
    return status


if __name__ == "__main__":
    sys.exit(main())
