"""Keeps results on disk as they come, so that a test that dies or hangs still tells what it did and where it was."""

from __future__ import annotations

import os
from contextlib import suppress
from os import ftruncate, getpid, pwrite, write  # By name, since tests replace them in `os`.

from . import junit

# The type of a case that stands for work in progress. With no name, it stands for the time between cases.
UNFINISHED = "Unfinished"


class Journal:
    """With no directory, it only holds the cases."""

    def __init__(self, directory: str | None, runner: str) -> None:
        self.cases: list[junit.Case] = []
        self._directory, self._runner = directory, runner
        self._process = getpid()
        self._running: dict[str, junit.Case] = {}
        if directory:
            os.makedirs(directory, exist_ok=True)
            self._paths = [os.path.join(directory, name) for name in ("ended.xml", "running.xml")]
            self._ended_fd, self._running_fd = (os.open(path, os.O_WRONLY | os.O_CREAT, 0o644) for path in self._paths)
            self._save_running()

    def start(self, selector: str, classname: str, name: str) -> None:
        case = self._running[selector] = junit.Case(classname, name, junit.ERROR, 0)
        case.type = UNFINISHED
        case.properties.append(("selector", selector))
        self._save_running()

    def stop(self, selector: str) -> None:
        self._running.pop(selector, None)
        self._save_running()

    def add(self, case: junit.Case) -> None:
        self.cases.append(case)
        if self._is_kept():
            with suppress(OSError):  # The test has closed every descriptor.
                write(self._ended_fd, junit.encode(junit.case_element(case)))

    def finish(self) -> None:
        if self._directory and self._is_kept():
            junit.write_results(self._directory, self._runner, self.cases)
            for path in self._paths:
                with suppress(FileNotFoundError):
                    os.remove(path)

    def _is_kept(self) -> bool:
        """Not by a forked child that has strayed back into the runner."""
        return self._directory is not None and getpid() == self._process

    def _save_running(self) -> None:
        if not self._is_kept():
            return
        between = junit.Case("", "", junit.ERROR, 0)
        between.type = UNFINISHED
        text = junit.encode("".join(map(junit.case_element, self._running.values() or [between])))
        with suppress(OSError):
            pwrite(self._running_fd, text, 0)
            ftruncate(self._running_fd, len(text))
