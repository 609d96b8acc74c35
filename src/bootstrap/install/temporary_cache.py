"""Caches that last for one run, for PEX_NOCACHE."""

from __future__ import annotations

import atexit
import contextlib
import fcntl
import os
import time

from .. import cache, variables
from .entries import remove_tree

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

PREFIX = f"{cache.DIRECTORY_NAME}-once-"


def temporary_caches() -> Iterator[str]:
    chosen = variables.getenv("TEMP_DIR")
    for parent in [*([variables.absolute(chosen)] if chosen else []), *cache.temporary_places()]:
        place = f"{parent}/{PREFIX}{os.urandom(8).hex()}"
        try:
            cache.make_directory(place, 0o700)
        except OSError:
            continue
        atexit.register(remove_in_owner, place, os.getpid())
        with contextlib.suppress(OSError):
            fcntl.flock(os.open(place, os.O_RDONLY), fcntl.LOCK_SH)
            remove_abandoned(parent)
        yield place


def remove_in_owner(place: str, owner: int) -> None:
    # A forked child runs this too when it exits, while its parent still needs the files.
    if os.getpid() == owner:
        remove_tree(place)


def remove_abandoned(parent: str) -> None:
    """Clears up after runs that were killed. The newest are spared, as their owners may not have locked them yet."""
    for name in os.listdir(parent):
        place = f"{parent}/{name}"
        if name.startswith(PREFIX) and cache.is_private(place) and os.stat(place).st_mtime < time.time() - 60:
            descriptor = os.open(place, os.O_RDONLY)
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                remove_tree(place)
            os.close(descriptor)
