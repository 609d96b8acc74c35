"""pytest quotes the line of each warning in its summary. That must not count as the test reading the whole file."""

from __future__ import annotations

from importlib.util import decode_source
from warnings import WarningMessage

from .pytest_plugin import hook


class WarningLines:
    def __init__(self) -> None:
        # Not `linecache`: a test that found a file there would read it unseen.
        self._lines: dict[str, list[str]] = {}

    def _lines_of(self, path: str) -> list[str]:
        if path not in self._lines:
            try:
                with open(path, "rb") as file:
                    self._lines[path] = decode_source(file.read()).split("\n")
            except (OSError, SyntaxError, ValueError):
                self._lines[path] = []
        return self._lines[path]

    @hook(tryfirst=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_warning_recorded(self, warning_message: WarningMessage) -> None:
        lines = self._lines_of(warning_message.filename)
        if warning_message.line is None and 0 < warning_message.lineno <= len(lines):
            warning_message.line = lines[warning_message.lineno - 1]
