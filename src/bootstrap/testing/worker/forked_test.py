"""Turns a fork of a zygote into the process that the test would have had without a worker, and runs the test."""

from __future__ import annotations

import atexit
import gc
import io
import os
import stat
import sys
from contextlib import suppress
from posix import _exit, getpid  # By name, since tests replace them in `os`.
from typing import Any, NoReturn

from ... import PexError, cache, report
from .. import source_tree
from ..plan import Plan
from ..run import run_tests
from .channels import Channels, Request
from .guard import Guard
from .preload import Preloaded
from .reset import reset_modules

# The worker has these too, but with values of its own.
_FOLDER_VARIABLES = {"HOME", "TMPDIR", "TMP_DIR", "PEX", "PWD", "OLDPWD", "SHLVL", "_"}


class Start:
    """How the worker began."""

    def __init__(self, runner_modules: set[str]) -> None:
        self.variables = dict(os.environ)
        self.top_level_names = {name.partition(".")[0] for name in runner_modules} - {"__main__"}
        # The variables that differ between tests. Each test has its own scripts on `PATH`.
        self.volatile = {"PATH", *_FOLDER_VARIABLES}

    def stable_variables(self) -> dict[str, str]:
        return {key: value for key, value in self.variables.items() if key not in _FOLDER_VARIABLES}

    def note_request(self, env: dict[str, str]) -> None:
        self.volatile.update(key for key, value in env.items() if self.variables.get(key) != value)


def run(request: Request, start: Start, preloaded: Preloaded, channels: Channels) -> NoReturn:
    process = getpid()

    def give_up(**response: object) -> NoReturn:
        channels.respond(request, **response)
        _exit(0)

    def on_conflict(culprits: list[str], spoils_the_rest: bool) -> NoReturn:
        channels.report("conflict", request["name"], culprits, spoils_the_rest)
        give_up(retry=f"it has to import {culprits[0]} itself, or not at all")

    try:
        channels.connect_streams(request)
        differs = _enter(request, start)
        shadowed = sorted(source_tree.hiding_names(start.top_level_names))
        if shadowed:
            give_up(retry=f"its own `{shadowed[0]}` hides a module that the worker has loaded", declined=True)
        Guard(
            preloaded, differs, on_conflict, lambda *found: channels.report("imports", request["name"], *found)
        ).start()
        gc.enable()
        status: object = run_tests(sys.argv[1:])
    except SystemExit as exit:
        status = exit.code
    except PexError as error:
        status = report(error).code
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
        status = 1
    code = _shut_down(status)
    # The zygote says this too, but it may have died, and it hears of the exit only once all memory has been freed.
    if getpid() == process:
        channels.respond(request, status=code)
    _exit(code)


def _enter(request: Request, start: Start) -> bool:
    """Gives whether the test has a variable of its own that native code may have read as it was loaded."""
    env = request["env"]
    os.chdir(request["directory"])
    # The bootstrap has added some variables to those that plz gave the worker.
    wanted = {**start.stable_variables(), **env, "PWD": request["directory"]}
    for key in set(os.environ).difference(wanted):
        del os.environ[key]
    for key, value in wanted.items():
        if os.environ.get(key) != value:
            os.environ[key] = value
    sys.argv[:] = request["arguments"]
    Plan([env["TEST"]]).enter()
    reset_modules(sys.modules)
    return any(env.get(key, value) != value for key, value in start.stable_variables().items())


def _shut_down(status: object) -> int:
    """Does what Python does at exit, less freeing every object."""
    if status is not None and not isinstance(status, int):
        print(status, file=sys.stderr)
    threading: Any = sys.modules.get("threading")
    with suppress(BaseException):
        if threading:
            threading._shutdown()
    atexit._run_exitfuncs()
    files = [each for each in gc.get_objects() if issubclass(type(each), _FILE_TYPES)] if _has_open_files() else []
    for file in [sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__, *files]:
        with suppress(Exception):
            file.flush()  # type: ignore[union-attr, unused-ignore]
    return 0 if status is None else status & 0xFF if isinstance(status, int) else 1


_FILE_TYPES = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)


def _has_open_files() -> bool:
    with suppress(OSError):
        for name in os.listdir("/proc/self/fd"):
            with suppress(OSError):
                status = os.fstat(int(name))
                if stat.S_ISREG(status.st_mode) and status.st_nlink > 0 and not _is_cache_lock(name):
                    return True
    return False


def _is_cache_lock(descriptor: str) -> bool:
    return os.readlink(f"/proc/self/fd/{descriptor}").endswith(cache.USERS)
