"""Records which lines and branches of first-party code one process runs.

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
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from importlib import import_module
from typing import Any, NoReturn

SETTINGS = "settings.json"
RECORD_SUFFIX = ".record"
_OWN_FOLDERS = (".plz/", ".bootstrap/", ".deps/")


def glob_of(path: str) -> str:
    """A pattern of coverage.py's that matches the path, since those have no way to escape a character."""
    return re.sub(r"[*\[\]]", "?", path)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """coverage.py needs a working folder that exists, and must not warn in the name of the program."""
    deleted = None
    try:
        os.getcwd()
    except OSError:
        deleted = os.open(".", os.O_RDONLY)
        os.chdir("/")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        if deleted is not None:
            os.fchdir(deleted)
            os.close(deleted)


class Recording:
    """Gathers what any of coverage.py's collectors records, since a test that starts its own suspends ours.

    It stands in for their database, which would be slow to make in every child, and unsafe to use after a fork.
    """

    def __init__(self) -> None:
        self.arcs: dict[str, set[tuple[int, int]]] = {}
        self._collectors: list[Any] = []
        collector = import_module("coverage.collector").Collector
        usual_start, self._usual_flush = collector.start, collector.flush_data

        def start(instance: Any) -> Any:
            if instance not in self._collectors:
                self._collectors.append(instance)
            return usual_start(instance)

        def flush_data(instance: Any) -> Any:
            self._copy_from(instance)
            return self._usual_flush(instance)

        collector.start, collector.flush_data = start, flush_data

    def _copy_from(self, collector: Any) -> None:
        """Flushes a twin, so that the collector keeps its data. Each version packs that in a way of its own."""
        twin = copy(collector)
        vars(twin).update(covdata=self, mapped_file_dict=dict, _activity=lambda: True, _clear_data=lambda: None)
        self._usual_flush(twin)

    def finish(self) -> None:
        for collector in self._collectors:
            self._copy_from(collector)

    def add_arcs(self, files: dict[str, Iterable[tuple[int, int]]]) -> None:
        for filename, arcs in files.items():
            self.arcs.setdefault(filename, set()).update(arcs)

    def add_lines(self, files: dict[str, Iterable[int]]) -> None:
        """A line alone is kept as an arc to itself."""
        self.add_arcs({filename: [(line, line) for line in list(lines)] for filename, lines in list(files.items())})

    def add_file_tracers(self, tracers: object) -> None:
        pass


class Tracer:
    """`pex` is the bootstrap's module `state`, and `staged` is the test's directory."""

    def __init__(self, directory: str, staged: str, pex: Any) -> None:
        self._directory = directory
        self._archive = pex.archive
        # A child of `multiprocessing` knows the code by its parent's name for it. Staged files come last, as a pex in
        # the test's data lies among them.
        self._roots = [os.path.realpath(root) + "/" for root in dict.fromkeys([pex.code_root, pex.pex, staged])]
        self._coverage: Any = None
        self._is_saved = False

    def trace(self, options: dict[str, Any]) -> None:
        """Starts, or goes on with other options. These are all that a process needs of the project's settings."""
        with _undisturbed():
            if self._coverage:
                self._coverage.stop()
            else:
                self._recording = Recording()
                self._save_at_every_end()
            self._coverage = import_module("coverage").Coverage(
                data_file=None,
                config_file=False,
                include=[glob_of(root) + "*" for root in self._roots],
                omit=[f"{glob_of(root)}{folder}*" for root in self._roots for folder in _OWN_FOLDERS],
                **options,
            )
            self._coverage._warn = lambda *_, **__: None
            should_trace = self._coverage._should_trace

            def should_trace_anywhere(*arguments: object) -> Any:
                try:
                    return should_trace(*arguments)
                except OSError:
                    with _undisturbed():
                        return should_trace(*arguments)

            self._coverage._should_trace = should_trace_anywhere
            self._coverage.start()

    def _save_at_every_end(self) -> None:
        os.register_at_fork(after_in_child=self.save_when_terminated)
        real_exit = os._exit

        # Forked workers end this way, which skips `atexit`.
        def save_and_exit(status: int) -> NoReturn:
            try:
                self.save()
            finally:
                real_exit(status)

        vars(os)["_exit"] = save_and_exit

    def save_when_terminated(self) -> None:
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
            if not self._is_saved:
                self._is_saved = True
                # The test may have ended by now, or this process may have given up its right to write.
                with suppress(OSError):
                    self._write()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    def _write(self) -> None:
        self._recording.finish()
        files = []
        for filename, arcs in self._recording.arcs.items():
            root = next((root for root in self._roots if filename.startswith(root)), None)
            path = filename[len(root or "") :]
            source = None if root is None or path.startswith(_OWN_FOLDERS) else self._source(filename, path)
            if arcs and source is not None:
                # Latin-1 carries any bytes through JSON.
                files.append({"path": path, "arcs": list(arcs), "source": source.decode("latin-1")})
        name = os.path.join(self._directory, f"{os.getpid()}-{os.urandom(4).hex()}")
        with open(name, "w", encoding="ascii") as file:
            file.write(json.dumps(files))
        os.rename(name, name + RECORD_SUFFIX)

    def _source(self, filename: str, path: str) -> bytes | None:
        try:
            with open(filename, "rb") as file:
                return file.read()
        except OSError:
            return self._archive.read(path) if self._archive else None

    def stop(self) -> None:
        # Measurements must stop in the reverse of the order in which they started, and the test's own may still run.
        if self._coverage.current() is self._coverage:
            self._coverage.stop()
        self.save()


def follow_child(pex: Any) -> None:
    directory = os.path.dirname(__file__)
    with open(os.path.join(directory, SETTINGS), encoding="ascii") as file:
        settings = json.load(file)
    tracer = Tracer(directory, settings["staged"], pex)
    sys.path.append(settings["packages"])
    try:
        tracer.trace(settings["options"])
    finally:
        sys.path.pop()
    tracer.save_when_terminated()
    atexit.register(tracer.save)
