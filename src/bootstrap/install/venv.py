"""Writes the parts of a virtual environment that contain its path: the interpreter's links and the scripts."""

from __future__ import annotations

import os
import sys

from .. import OWN
from .entries import Writer
from .layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .. import VenvState

PLACEHOLDER = b"#!python"
CHILD_PTH = (
    f'import os, sys; boot = sys.prefix + "/{OWN}/boot"; "_plzpex" in sys.modules or not os.path.isdir(boot) '
    'or (sys.path.insert(0, boot), __import__("_plzpex").from_child(sys.prefix))\n'
)


def base_python() -> str | None:
    """The real interpreter, even when this process runs in a virtual environment."""
    for path in (getattr(sys, "_base_executable", ""), sys.executable, "/proc/self/exe"):
        if path and os.path.isfile(path):
            return os.path.realpath(path)
    return None


def write_interpreter(writer: Writer, layout: Layout, python: str) -> None:
    config = f"home = {os.path.dirname(python)}\ninclude-system-site-packages = false\n"
    writer.write_text("pyvenv.cfg", f"{config}version = {layout.minor_version}\n")
    for name in layout.interpreter_names:
        writer.symlink(f"bin/{name}", python if name == "python" else "python")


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


def write_console_scripts(writer: Writer, layout: Layout, scripts: dict[str, str], first_line: str) -> None:
    for name, reference in scripts.items():
        if name not in layout.interpreter_names:
            writer.write_text(f"bin/{name}", console_script(first_line, reference), is_executable=True)


def with_interpreter(script: bytes, first_line: str) -> bytes:
    """A wheel's script with its `#!python` line filled in, if it has one."""
    return os.fsencode(first_line) + script.partition(b"\n")[2] if script.startswith(PLACEHOLDER) else script


def write_scripts(writer: Writer, layout: Layout, state: VenvState, prefix: str, tree: str) -> None:
    """Writes the distributions' programs for the environment that will lie at `prefix`."""
    first_line = shebang(prefix + "/bin/python")
    write_console_scripts(writer, layout, state["console_scripts"], first_line)
    for name in set(state["plain_scripts"]) - set(state["console_scripts"]):
        path = f"{tree}/bin/{name}"
        with open(path, "rb") as file:
            start = file.read(len(PLACEHOLDER))
            if start == PLACEHOLDER:
                writer.write(f"bin/{name}", [with_interpreter(start + file.read(), first_line)], True)
            else:
                writer.symlink(f"bin/{name}", os.path.relpath(path, os.path.dirname(f"{prefix}/bin/{name}")))
