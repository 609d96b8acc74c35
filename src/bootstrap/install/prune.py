"""Removes what no pex has used for some time, and never what one is running from."""

from __future__ import annotations

import contextlib
import os
import time

from ..cache import TEST_FILES, USERS
from . import entries

DAY = 86400
KEEP_DAYS = 30
# An entry needs only entries of later kinds.
KINDS = ("envs", "trees", "wheels", "pythons")


def entries_of(root: str, kind: str) -> list[str]:
    directory = f"{root}/{kind}"
    return [f"{directory}/{name}" for name in sorted(os.listdir(directory))] if os.path.isdir(directory) else []


def wheels_of(tree: str) -> dict[str, str]:
    """The file name of each wheel in a tree, by its digest."""
    try:
        with open(tree + "/wheels", encoding="utf-8") as file:
            return dict(line.rstrip("\n").split(" ", 1) for line in file)
    except (OSError, ValueError):
        return {}


def remove_if_idle(entry: str, before: float, delete: bool = True) -> bool:
    """Removes an entry that was last used before a time, or abandoned while being made."""
    with entries.locked(entry) as is_locked, contextlib.ExitStack() as stack:
        if entries.PARTIAL in os.path.basename(entry):
            before = float("inf") if is_locked else time.time() - DAY
        try:
            if os.stat(entry).st_mtime >= before:
                return False
            if is_locked and os.path.exists(entry + USERS):
                os.lockf(stack.enter_context(open(entry + USERS, "r+b")).fileno(), os.F_TLOCK, 0)
        except OSError:
            return False
        if delete:
            entries.discard(entry)
        return True


def prune(root: str, days: float, delete: bool = True) -> list[str]:
    before = time.time() - days * DAY
    removed: list[str] = []
    needed: set[str] = set()
    for kind in KINDS:
        unneeded = [entry for entry in entries_of(root, kind) if os.path.basename(entry) not in needed]
        removed += [entry for entry in unneeded if remove_if_idle(entry, before, delete)]
        # Another process may have finished an entry meanwhile, so list them again.
        for entry in set(entries_of(root, kind)).difference(removed):
            needed.update([os.path.basename(entries.tree_of(entry))] if kind == "envs" else wheels_of(entry))
    if delete:
        prune_test_files(root, before)
    return removed


def prune_test_files(root: str, before: float) -> None:
    for directory, _, names in os.walk(f"{root}/{TEST_FILES}"):
        for name in names:
            with contextlib.suppress(OSError):
                status = os.stat(f"{directory}/{name}")
                if max(status.st_atime, status.st_mtime) < before:
                    os.remove(f"{directory}/{name}")


def prune_if_due(root: str) -> None:
    """Keeps the cache bounded without anyone asking: at most once a day, and only on a run that added to it."""
    stamp = root + "/pruned"
    with contextlib.suppress(OSError):
        is_new = not os.path.exists(stamp)
        if is_new or os.stat(stamp).st_mtime < time.time() - DAY:
            with open(stamp, "wb"):
                os.utime(stamp)
            if not is_new:
                prune(root, KEEP_DAYS)
