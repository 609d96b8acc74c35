"""Hands plz the files that a run was asked to update, such as snapshots, so that it can change the checkout's.

`test.updates/write` gets each new or changed file at its repository path, and `test.updates/remove` an empty file for
each one that was deleted.
"""

from __future__ import annotations

import os
import re

from .plan import OWN_FOLDER

OUTPUT = "test.updates"

# The options of syrupy, pytest-snapshot, inline-snapshot, pytest-regressions, pytest-golden, pytest-accept and VCR.py.
_ASKS_FOR_UPDATES = (
    r"--(snapshot-update(-new-only)?|update-(snapshots?|goldens?|examples)|force-regen|regen-all|accept"
    r"|inline-snapshot[= ]\S*(fix|create|update|trim|review)\S*|(record-mode|vcr-record)[= ](?!none)\S+)( |$)"
)
_NOT_THE_USERS = (
    rf"({re.escape(OWN_FOLDER)}|test\.(results|coverage|updates)|htmlcov|coverage\.xml)$"
    r"|(.*/)?(__pycache__|\.pytest_cache|\.hypothesis|\.benchmarks|\.ruff_cache|\.coverage([.-][^/]*)?)$"
)


def are_asked_for(arguments: list[str]) -> bool:
    options = " ".join(arguments)
    return bool(os.environ.get("PLZ_TEST_UPDATE_FILES") or ("--" in options and re.search(_ASKS_FOR_UPDATES, options)))


class Updates:
    def __init__(self, root: str) -> None:
        self._root, self._process = root, os.getpid()
        self._before = self._read_all()
        # What a test leaves in its home or as a temporary file is no update.
        home = f"{root}/{OWN_FOLDER}/home"
        os.makedirs(home, exist_ok=True)
        os.environ.update(HOME=home, TMPDIR=home)
        import tempfile

        tempfile.tempdir = None

    def _read_all(self) -> dict[str, bytes]:
        from hashlib import sha256

        digests, pending = {}, [""]
        for folder in pending:
            for entry in os.scandir(f"{self._root}/{folder}"):
                path = folder + entry.name
                if re.match(_NOT_THE_USERS, path):
                    continue
                if entry.is_dir(follow_symlinks=False):
                    pending.append(path + "/")
                elif entry.is_file(follow_symlinks=False):
                    with open(entry.path, "rb") as file:
                        digests[path] = sha256(file.read()).digest()
        return digests

    def hand_over(self) -> None:
        import shutil

        if os.getpid() != self._process:
            return
        after = self._read_all()
        for path in sorted({*self._before, *after}):
            if self._before.get(path) != after.get(path):
                destination = f"{self._root}/{OUTPUT}/{'write' if path in after else 'remove'}/{path}"
                os.makedirs(os.path.dirname(destination), exist_ok=True)
                if path in after:
                    shutil.copy(f"{self._root}/{path}", destination)
                else:
                    open(destination, "wb").close()
