"""Finds the cache. Each possible location has a private directory per user, with `wheels`, `trees` and `envs`."""

import posix
import sys

from . import OWN, read_state, state
from .variables import absolute, getenv, values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from . import VenvState

DIRECTORY_NAME = f"plzpex-1-{posix.geteuid()}"
# Beside the entries: files that only make tests faster, each of which can be removed at any time.
TEST_FILES = "tests"
USERS = "/.users"


def named_places() -> "list[str]":
    named = values.get("PEX_ROOT"), values.get("PEX_CACHE_DIR"), state.settings.get("pex_root")
    return [absolute(place) for place in named if place]


def temporary_places() -> "list[str]":
    places = getenv("TMPDIR"), "/tmp", "/var/tmp", getenv("XDG_RUNTIME_DIR"), "/dev/shm"
    return [absolute(place) for place in places if place and posix.access(place, posix.F_OK)]


def places() -> "Iterator[str]":
    """Where the cache may be, best first."""
    yield from named_places()
    cache_home, home, test_dir = getenv("XDG_CACHE_HOME"), getenv("HOME"), getenv("TEST_DIR")
    if cache_home and cache_home.startswith("/"):
        yield absolute(cache_home) + "/pex"
    # A test's home lasts for one run, so each test on a remote worker would unpack its wheels again.
    if home and home != test_dir and posix.access(home, posix.F_OK):
        yield absolute(home).rstrip("/") + "/.cache/pex"
    yield from sorted(temporary_places(), key=lambda place: place == test_dir)


def is_private(root: str) -> bool:
    """Whether only this user can have put anything into the directory."""
    try:
        status = posix.lstat(root)
    except OSError:
        return False
    return status.st_uid == posix.geteuid() and status.st_mode & 0o170022 == 0o040000


def mark_in_use(entry: str) -> "int | None":
    """Marks an entry as used now, and as in use while the returned descriptor is open, so that pruning spares it.

    Each process locks a byte of its own in one file. A shared `flock` would be simpler, but importing `fcntl` costs as
    much as the rest of a start.
    """
    try:
        held, streams = posix.open(entry + USERS, posix.O_RDWR | posix.O_CREAT, 0o600), []
    except OSError:
        return None  # A read-only cache is still usable.
    while held < 3:
        # A standard stream is closed, and this file must not take its descriptor.
        streams.append(held)
        held = posix.dup(held)
    for stream in streams:
        posix.close(stream)

    def lock(how: int = posix.F_TLOCK) -> None:
        try:
            # A forked child may have closed the descriptor, and have another file under its number.
            if posix.fstat(held)[1:3] == identity:
                posix.lseek(held, int.from_bytes(posix.urandom(5), "little"), 0)
                posix.lockf(held, how, 1)
                posix.utime(entry)
        except OSError:
            pass  # A file system without locks is still usable.

    identity = posix.fstat(held)[1:3]
    lock(posix.F_LOCK)
    # These locks are not inherited. A child must not wait: it shares the file's position, so may pick a sibling's byte.
    posix.register_at_fork(after_in_child=lock)
    return held


def mark_python_in_use(digest: str) -> None:
    root, found, _ = sys.base_prefix.partition(f"/pythons/{digest}")
    if found:
        mark_in_use(root + found)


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


def read_valid_state(entry: str) -> "VenvState | None":
    """The state of an environment that looks intact. Checking every file would cost more than the rest of a start."""
    try:
        venv = read_state(entry)
        for directory, names in venv["listings"].items():
            if not set(posix.listdir(f"{entry}/{directory}")).issuperset(names):
                return None
        for path in venv["needs"]:
            posix.stat(f"{entry}/{path}")
        if venv["trailer"] and posix.stat(f"{entry}/{OWN}/code").st_size != sum(venv["trailer"][3:]):
            return None
    except (OSError, EOFError, ValueError, TypeError, KeyError):
        return None
    return venv
