"""Runs the program under pdb or debugpy, and shows its code under the paths of the repository's own files."""

from __future__ import annotations

import _imp
import os
import sys
import traceback
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any

from . import PexError, state
from .uncaught import without_bootstrap

DEFAULT_PORT = 5678


class Checkout:
    """The repository that `plz` built this pex from, if it says which."""

    def __init__(self) -> None:
        self.root = os.environ.get("PLZ_SOURCE_ROOT")
        copies = [state.code_root, os.environ.get("TEST_DIR")]
        self._copies = [directory + "/" for directory in copies if directory]

    def original(self, path: str) -> str:
        """The file that `path` is a copy of. Generated code has none, and keeps its path."""
        for copy in self._copies if self.root else ():
            candidate = f"{self.root}/{path[len(copy) :]}"
            if path.startswith(copy) and os.path.isfile(candidate):
                return candidate
        return path

    def holds(self, path: str) -> bool:
        """Whether it is the repository's code, generated or not. An empty `__init__.py` is no place to stop."""
        places = [*self._copies, *([self.root + "/"] if self.root else [])]
        is_ours = path.startswith(tuple(places)) and "/.bootstrap/" not in path
        return is_ours and os.path.isfile(path) and os.path.getsize(path) > 0

    def rename_code(self) -> None:
        """Debuggers match breakpoints by a code object's file name. `__file__` stays, so resources are still found."""

        # Every loader ends in `exec`, pytest's too, so this one hook sees them all.
        def before_exec(event: str, arguments: tuple[Any, ...]) -> None:
            if event == "exec" and isinstance(arguments[0], CodeType):
                vars(_imp)["_fix_co_filename"](arguments[0], self.original(arguments[0].co_filename))

        if self.root:
            sys.addaudithook(before_exec)


def under_pdb(program: Callable[[], object]) -> object:
    """Stops at the first line of the repository's code, and again where an uncaught exception was raised."""
    import pdb

    checkout = Checkout()

    class Debugger(pdb.Pdb):
        # A program that starts in a third-party package may never reach the repository's code.
        has_arrived = "main" not in state.settings and "test" not in state.settings

        def stop_here(self, frame: FrameType) -> bool:
            self.has_arrived = self.has_arrived or checkout.holds(frame.f_code.co_filename)
            return self.has_arrived and super().stop_here(frame)

        def user_call(self, frame: FrameType, argument_list: None) -> None:
            if frame.f_code.co_name != "<module>":
                super().user_call(frame, argument_list)

        def lookupmodule(self, filename: str) -> str | None:
            in_checkout = os.path.join(checkout.root or "", filename)
            found = in_checkout if os.path.isfile(in_checkout) else super().lookupmodule(filename)
            return found and checkout.original(os.path.abspath(found))

        def set_quit(self) -> None:
            # pdb's own way is an exception, which a test runner would record before going on to the next case.
            sys.stdout.flush()
            os._exit(1)

    debugger = Debugger()
    try:
        return debugger.runcall(program)
    except Exception as error:
        if isinstance(error, PexError):
            raise
        frames = without_bootstrap(error.__traceback__)
        frames = without_bootstrap(frames and frames.tb_next)  # That one was `runcall`.
        traceback.print_exception(type(error), error, frames)
        debugger.reset()
        debugger.interaction(None, frames)
        return 1


def under_debugpy(program: Callable[[], object]) -> object:
    port = os.environ.get("DEBUG_PORT") or str(DEFAULT_PORT)
    if not port.isdigit():
        raise PexError(f"`DEBUG_PORT` is `{port}`; set it to a port's number")
    # This only silences a warning that the standard library's frozen modules cannot take breakpoints.
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")
    # The editor has its own way to stop at a failure, and nobody is at the terminal to answer pdb.
    os.environ.pop("DEBUG_TEST_FAILURE", None)
    debugpy = __import__("debugpy")
    try:
        host, chosen = debugpy.listen(("127.0.0.1", int(port)))
    except RuntimeError as error:
        raise PexError(f"debugpy cannot listen on port {port} ({error}); choose another with `--port`") from None
    print(f"Waiting for a debugger to attach to {host}:{chosen}", file=sys.stderr, flush=True)
    debugpy.wait_for_client()
    return program()
