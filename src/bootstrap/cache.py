"""Finds the cache. Each place holds one private directory for each user, with `wheels`, `trees` and `envs` in it."""

import posix
import sys

from . import running
from .variables import absolute, getenv, values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

DIRECTORY_NAME = f"plzpex-1-{posix.geteuid()}"
HOUR = 3600


def named_places() -> "list[str]":
    named = values.get("PEX_ROOT"), values.get("PEX_CACHE_DIR"), running.settings.get("pex_root")
    return [absolute(place) for place in named if place]


def temporary_places() -> "list[str]":
    places = getenv("TMPDIR"), "/tmp", "/var/tmp", getenv("XDG_RUNTIME_DIR"), "/dev/shm"
    return [absolute(place) for place in places if place and posix.access(place, posix.F_OK)]


def places() -> "Iterator[str]":
    """Where the cache may be, best first."""
    yield from named_places()
    cache_home, home = getenv("XDG_CACHE_HOME"), getenv("HOME")
    if cache_home and cache_home.startswith("/"):
        yield absolute(cache_home) + "/pex"
    if home and posix.access(home, posix.F_OK):
        yield absolute(home).rstrip("/") + "/.cache/pex"
    yield from temporary_places()


def is_private(root: str) -> bool:
    """Whether only this user can have put anything into the directory."""
    try:
        status = posix.lstat(root)
    except OSError:
        return False
    return status.st_uid == posix.geteuid() and status.st_mode & 0o170022 == 0o040000


def hold(entry: str) -> "int | None":
    """Marks an entry as in use, so that pruning spares it, for as long as the returned descriptor is open."""
    import fcntl
    import time

    try:
        held = posix.open(entry, posix.O_RDONLY)
    except OSError:
        return None
    if held < 3:
        # A standard stream was closed, and must not come to mean this directory.
        held, stream = fcntl.fcntl(held, fcntl.F_DUPFD_CLOEXEC, 3), held
        posix.close(stream)
    try:
        fcntl.flock(held, fcntl.LOCK_SH)
        if posix.fstat(held).st_mtime < time.time() - HOUR:
            posix.utime(entry)
    except OSError:
        pass  # A read-only cache, or one without locks, still serves.
    return held


def hold_embedded_python(digest: str) -> None:
    root, found, _ = sys.base_prefix.partition(f"/pythons/{digest}")
    if found:
        hold(root + found)


def why_unusable(place: str, to_execute: bool) -> "str | None":
    """Makes the user's directory in `place`, or says what is wrong."""
    root = f"{place}/{DIRECTORY_NAME}"
    try:
        make_directory(root, 0o700)
        if not is_private(root):
            return "not private to this user"
        if not posix.access(root, posix.W_OK):
            return "read-only"
        if to_execute and posix.statvfs(root).f_flag & getattr(posix, "ST_NOEXEC", 0):
            return "mounted noexec"
    except OSError as error:
        return str(error.strerror).lower()
    return None


def make_directory(path: str, mode: int = 0o777) -> None:
    parent = path.rpartition("/")[0]
    if parent and not posix.access(parent, posix.F_OK):
        make_directory(parent)
    try:
        posix.mkdir(path, mode)
    except FileExistsError:
        pass
