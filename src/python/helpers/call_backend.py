"""Calls one hook of a project's build back end (PEP 517), in the project's folder.

The one argument is a JSON file that describes the call. The hook's result, and the placeholders that the build read,
are written to the file that it names.
"""

from __future__ import annotations

import functools
import importlib
import json
import os
import sys
import sysconfig
from types import FrameType
from typing import Any

# These open a project's modules only to copy them into the wheel.
COPIERS = set(
    "distutils filecmp flit_core hatchling maturin mesonpy pdm poetry scikit_build_core setuptools shutil wheel".split()
)


def is_copying(frame: FrameType | None) -> bool:
    """Goes by the innermost caller that is not a mere helper of the standard library, such as `pathlib`."""
    standard = sysconfig.get_path("stdlib") + "/"
    while frame:
        if frame.f_globals.get("__name__", "").partition(".")[0] in COPIERS:
            return True
        file = frame.f_code.co_filename
        if "site-packages" in file or not file.startswith((standard, "<frozen")):
            return False
        frame = frame.f_back
    return False


def watch_reads(placeholders: set[str], read: set[str]) -> None:
    def on_event(event: str, args: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(args[0], int):
            path = os.path.abspath(os.fsdecode(args[0]))
            if path in placeholders and not is_copying(sys._getframe(1)):
                read.add(path)

    sysconfig.get_path("stdlib")  # Its first call opens files.
    sys.addaudithook(on_event)


def call_hook(call: dict[str, Any]) -> object:
    sys.path[:1] = [os.path.abspath(folder) for folder in call["backend_path"]]
    module, _, attributes = call["backend"].partition(":")
    backend = functools.reduce(getattr, filter(None, attributes.split(".")), importlib.import_module(module))
    sys.argv[:] = sys.argv[:1]
    if call["hook"].startswith("get_requires") and not hasattr(backend, call["hook"]):
        return []
    return getattr(backend, call["hook"])(*call["args"])


def main() -> None:
    with open(sys.argv[1], encoding="utf-8") as file:
        call = json.load(file)
    read: set[str] = set()
    result = None
    watch_reads(set(call["placeholders"]), read)
    try:
        result = call_hook(call)
    finally:
        with open(call["answer"], "w", encoding="utf-8") as file:
            json.dump({"result": result, "read": sorted(read)}, file)


if __name__ == "__main__":
    main()
