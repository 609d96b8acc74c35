"""Notices the programs that a test starts. Only its own Python adds to the trace, and any other may read a source."""

from __future__ import annotations

import _posixsubprocess
import sys
from os import fsdecode  # By name, since tests replace such functions.
from posix import X_OK, access, environ

from ... import state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType
    from typing import Any

    Handler = Callable[[tuple[Any, ...], FrameType | None], None]

# These run `uname`, `ldconfig` and the like, often while they are imported, and only to learn about the machine.
_MACHINE_PROBES = ("platform", "ctypes.util", "uuid", "matplotlib.font_manager")


def _is_traced(scripts: str, program: Any, arguments: Any, env: Any) -> bool:
    variables = {fsdecode(name): fsdecode(value) for name, value in (environ if env is None else env).items()}
    path = given = fsdecode(program)
    if "/" not in path:
        candidates = (f"{folder}/{given}" for folder in variables.get("PATH", "").split(":"))
        path = next((each for each in candidates if each[0] != "/" or access(each, X_OK)), "")
    folder, _, name = path.rpartition("/")
    if folder != scripts or variables.get("PYTHONHOME"):
        return False
    if name in state.console_scripts:
        return True
    # Python finds its environment by the name that it was started under, and enters it only through `site`.
    first, *rest = map(fsdecode, arguments)
    skips_site = any(each[:1] == "-" and each[1:].isalpha() and "S" in each for each in rest)
    return name.rstrip("0123456789.") == "python" and first == given and not skips_site


def _caller_of(frame: FrameType | None) -> object:
    while frame and frame.f_globals.get("__name__") in ("subprocess", "os"):
        frame = frame.f_back
    return frame and frame.f_globals.get("__name__")


def watch(scripts: str, on_untraced: Callable[[object], None]) -> dict[str, Handler]:
    """Gives a handler for each audit event that starts a program. `scripts` is the folder of the test's Python."""

    def check(program: Any, arguments: Any, env: Any, frame: FrameType | None) -> None:
        if _caller_of(frame) not in _MACHINE_PROBES and not _is_traced(scripts, program, arguments, env):
            on_untraced(program)

    usual_fork_exec = _posixsubprocess.fork_exec

    def fork_exec(*arguments: Any) -> int:
        """`multiprocessing` calls this without `subprocess`, and so raises no event."""
        if sys._getframe(1).f_globals.get("__name__") != "subprocess":
            words, (program, *_), _, _, _, entries, *_ = arguments
            env = None if entries is None else dict(entry.split(b"=", 1) for entry in entries)
            check(program, words, env, None)
        return usual_fork_exec(*arguments)

    vars(_posixsubprocess)["fork_exec"] = fork_exec
    return {
        "subprocess.Popen": lambda event, frame: check(event[0], event[1], event[3], frame),
        "os.exec": lambda event, frame: check(event[0], event[1], event[2], frame),
        "os.posix_spawn": lambda event, frame: check(event[0], event[1], event[2], frame),
        "os.system": lambda event, frame: check("/bin/sh", (), None, frame),
    }
