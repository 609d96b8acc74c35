"""Keeps results on disk as they come, so that a test that dies or hangs still tells what it did and where it was."""

from __future__ import annotations

import os
from contextlib import suppress
from os import getpid, pwrite, write  # By name, since tests replace them in `os`.

from . import junit

# The type of a case that stands for work in progress. With no name, it stands for the time between cases.
UNFINISHED = "Unfinished"


def _unfinished(classname: str, name: str, selector: str) -> bytes:
    case = junit.Case(classname, name, junit.ERROR, 0)
    case.type = UNFINISHED
    case.properties += [("selector", selector)] if selector else []
    return junit.encode(junit.case_element(case))


_BETWEEN_CASES = _unfinished("", "", "")


class Journal:
    """With no directory, it only holds the cases."""

    def __init__(self, directory: str | None, runner: str) -> None:
        self.cases: list[junit.Case] = []
        self._elements: list[bytes] = []
        self._directory, self._runner = directory, runner
        self._process = getpid()
        self._running: dict[str, bytes] = {}
        self._running_size = 0
        self._descriptors: list[int] = []
        self._saved_count = -1
        if directory:
            os.makedirs(directory, exist_ok=True)

    def faults(self) -> list[junit.Case]:
        return [case for case in self.cases if case.outcome in (junit.FAILED, junit.ERROR)]

    def begin(self) -> None:
        """From here until `save`, the results say that the runner has not finished."""
        if self._is_kept() and not self._descriptors and self._saved_count < 0:
            self._descriptors = [os.open(path, os.O_WRONLY | os.O_CREAT, 0o644) for path in self._paths()]
            self._write_running()

    def start(self, selector: str, classname: str, name: str) -> None:
        self._running[selector] = _unfinished(classname, name, selector)
        self.begin()
        self._write_running()

    def stop(self, selector: str) -> None:
        self._running.pop(selector, None)
        self._write_running()

    def add(self, case: junit.Case) -> None:
        self.begin()
        self.cases.append(case)
        self._elements.append(junit.encode(junit.case_element(case)))
        if self._descriptors and self._is_kept():
            with suppress(OSError):  # The test has closed every descriptor.
                write(self._descriptors[0], self._elements[-1])

    def save(self) -> None:
        """Writes the final results. It may be called again, if more cases come after all."""
        if not self._directory or not self._is_kept() or self._saved_count == len(self.cases):
            return
        self._saved_count = len(self.cases)
        junit.write_results(self._directory, self._runner, self.cases, self._elements)
        for descriptor, path in zip(self._descriptors, self._paths()):
            with suppress(OSError):
                os.remove(path)
                os.close(descriptor)
        self._descriptors = []

    def _paths(self) -> list[str]:
        return [f"{self._directory}/ended.xml", f"{self._directory}/running.xml"]

    def _is_kept(self) -> bool:
        """A forked child that has strayed back into the runner must not write."""
        return self._directory is not None and getpid() == self._process

    def _write_running(self) -> None:
        if self._descriptors and self._is_kept():
            # Padding is several times faster than truncating the file.
            text = (b"".join(self._running.values()) or _BETWEEN_CASES).ljust(self._running_size)
            self._running_size = len(text)
            with suppress(OSError):
                pwrite(self._descriptors[1], text, 0)
