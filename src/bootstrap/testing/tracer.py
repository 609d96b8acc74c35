"""Records which lines of first-party code one process runs.

A test copies this file into `$PLZ_COVERAGE_DIR`, and each pex and `sys.executable` that it starts runs it from there.
So it imports nothing from the bootstrap, and borrows coverage.py from the test if it must.
"""

from __future__ import annotations

import atexit
import json
import os
import re
import signal
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

SETTINGS = "settings.json"
RECORD_SUFFIX = ".lines"
_FIXED_OPTIONS: dict[str, object] = {
    "run:source": None,
    "run:source_pkgs": [],
    "run:source_dirs": [],
    "run:omit": [],
    "run:patch": [],
    "run:parallel": False,
    "run:relative_files": False,
    "run:disable_warnings": ["no-data-collected", "already-imported", "no-ctracer"],
}


def new_coverage(config_file: str | bool, **options: object) -> Any:
    """The user's settings hold, but for what is measured and where it is kept."""
    instance = import_module("coverage").Coverage(data_file=None, config_file=config_file, branch=False, **options)
    for option, value in _FIXED_OPTIONS.items():
        with suppress(Exception):  # An older version lacks this option, and each says so with a class of its own.
            instance.set_option(option, value)
    concurrency = instance.get_option("run:concurrency") or []
    instance.set_option("run:concurrency", [each for each in concurrency if each != "multiprocessing"])
    return instance


class Tracer:
    """`pex` is the bootstrap's module `state`."""

    def __init__(self, directory: str, settings: dict[str, Any], pex: Any) -> None:
        self._directory = directory
        self._archive = pex.archive
        # A child of `multiprocessing` knows the code by its parent's name for it. Staged files come last, as a pex in
        # the test's data lies among them.
        self._packed = list(dict.fromkeys([pex.code_root, pex.pex]))
        self._roots = [os.path.realpath(root) + "/" for root in [*self._packed, settings["staged"]]]
        patterns = [re.sub(r"[*\[\]]", "?", root) + "*" for root in self._roots]
        self._coverage = new_coverage(settings["config_file"], include=patterns)
        self._is_saved = False

    def start(self) -> None:
        self._coverage.start()
        os.register_at_fork(after_in_child=self._save_when_terminated)
        real_exit = os._exit

        # Forked workers end this way, which skips `atexit`.
        def save_and_exit(status: int) -> NoReturn:
            try:
                self.save()
            finally:
                real_exit(status)

        vars(os)["_exit"] = save_and_exit

    def start_in_child(self) -> None:
        self.start()
        self._save_when_terminated()
        atexit.register(self.save)

    def _save_when_terminated(self) -> None:
        """Pools end their workers with SIGTERM, and tests their servers."""

        def save_and_die(number: int, frame: object) -> None:
            try:
                self.save()
            finally:
                signal.signal(number, signal.SIG_DFL)
                os.kill(os.getpid(), number)

        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, save_and_die)

    def save(self) -> None:
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        try:
            if not self._is_saved and os.path.isdir(self._directory):
                self._is_saved = True
                self._write()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    def _write(self) -> None:
        data = self._coverage.get_data()
        files = []
        for filename in data.measured_files():
            root = next((root for root in self._roots if filename.startswith(root)), None)
            path = filename[len(root or "") :]
            source = None if root is None or path.startswith(".bootstrap/") else self._source(filename, path)
            if source is not None:
                # Latin-1 carries any bytes through JSON.
                files.append({"path": path, "lines": data.lines(filename), "source": source.decode("latin-1")})
        name = os.path.join(self._directory, f"{os.getpid()}-{os.urandom(4).hex()}")
        with open(name, "w", encoding="ascii") as file:
            json.dump(files, file)
        os.rename(name, name + RECORD_SUFFIX)

    def _source(self, filename: str, path: str) -> bytes | None:
        try:
            with open(filename, "rb") as file:
                return file.read()
        except OSError:
            return self._archive.read(path) if self._archive else None

    def stop(self) -> None:
        self._coverage.stop()
        self.save()


def follow_child(pex: Any) -> None:
    directory = os.path.dirname(__file__)
    with open(os.path.join(directory, SETTINGS), encoding="ascii") as file:
        settings = json.load(file)
    sys.path.append(settings["packages"])
    try:
        Tracer(directory, settings, pex).start_in_child()
    except (ImportError, SyntaxError):
        pass  # This child's Python is too old for the test's coverage.py. That must not change what it does.
    finally:
        sys.path.pop()
