"""Keeps `multiprocessing` working in a test whose `$TMPDIR` is too long to hold a Unix socket."""

from __future__ import annotations

import os
import sys

from ..environment import AfterImport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A socket's path has 103 bytes at most on macOS, and `multiprocessing` adds 32.
_LONGEST_FOLDER = 71


def shorten_when_imported() -> None:
    if _is_too_long():
        sys.meta_path.insert(0, AfterImport("multiprocessing.util", shorten))


def _is_too_long() -> bool:
    return len(os.fsencode(os.environ.get("TMPDIR", ""))) > _LONGEST_FOLDER


def shorten(util: Any) -> None:
    """`util` is the module `multiprocessing.util`, which makes the folder when it first needs one, and removes it."""
    usual = util.get_temp_dir
    if usual.__module__ == __name__ or not _is_too_long():
        return

    def get_temp_dir() -> Any:
        import tempfile

        before, tempfile.tempdir = tempfile.tempdir, "/tmp"
        try:
            return usual()
        finally:
            tempfile.tempdir = before

    util.get_temp_dir = get_temp_dir
