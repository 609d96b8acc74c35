"""Writes the parts of a virtual environment that name its place: the interpreter's links and the scripts."""

from __future__ import annotations

import os
import sys

from .entries import Writer


def base_python() -> str | None:
    """The real interpreter, even when this process runs in a virtual environment."""
    for path in (getattr(sys, "_base_executable", ""), sys.executable, "/proc/self/exe"):
        if path and os.path.isfile(path):
            return os.path.realpath(path)
    return None


def write_interpreter(writer: Writer, inside: str, python: str) -> None:
    version = ".".join(map(str, sys.version_info[:3]))
    config = f"home = {os.path.dirname(python)}\ninclude-system-site-packages = false\nversion = {version}\n"
    writer.write_text(f"{inside}/pyvenv.cfg", config)
    writer.symlink(f"{inside}/bin/python", python)
    for name in ("python3", f"python3.{sys.version_info[1]}"):
        writer.symlink(f"{inside}/bin/{name}", "python")


def shebang(python: str, option: str = "") -> str:
    if len(os.fsencode(python)) < 240 and not any(map(str.isspace, python)):
        return f"#!{python} {option}".rstrip() + "\n"
    import shlex

    # The kernel cannot take this path on a `#!` line. To Python, the shell's line is a string.
    return f"#!/bin/sh\n'''exec' {shlex.quote(python)} {option} \"$0\" \"$@\" #'''\n"


def console_script(first_line: str, reference: str) -> str:
    module, _, attributes = map(str.strip, reference.partition(":"))
    if not attributes:
        return f"{first_line}import runpy\n\nrunpy.run_module({module!r}, run_name='__main__', alter_sys=True)\n"
    return (
        f"{first_line}import sys\n\nfrom {module} import {attributes.partition('.')[0]}\n\n"
        f'if __name__ == "__main__":\n    sys.exit({attributes}())\n'
    )


def with_interpreter(path: str, first_line: str) -> bytes | None:
    """A wheel's script with its `#!python` line filled in, or None if it has no such line."""
    with open(path, "rb") as file:
        if file.read(8) != b"#!python":
            return None
        return os.fsencode(first_line) + file.read().partition(b"\n")[2]
