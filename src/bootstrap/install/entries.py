"""Entries of the cache: directories that appear whole or not at all, each with a manifest of its files.

An entry is made under another name and renamed into place. Locks only save runs from repeating each other's work, and
tell an abandoned entry from one in the making; the kernel releases them when their holder is killed.
"""

from __future__ import annotations

import contextlib
import fcntl
import marshal
import os
import zlib

from .. import OWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

    # The size and CRC-32 of each file, by its path in the entry.
    Manifest = dict[str, tuple[int, int]]

PARTIAL = ".partial-"


class Writer:
    """Makes files below a directory, and lists them."""

    def __init__(self, root: str) -> None:
        self.root = root
        self.manifest: Manifest = {}
        self.directories: set[str] = set()

    def make_parent(self, path: str) -> str:
        directory = path.rpartition("/")[0]
        if directory not in self.directories:
            os.makedirs(f"{self.root}/{directory}", exist_ok=True)
            self.directories.add(directory)
        return f"{self.root}/{path}"

    def write(self, path: str, chunks: Iterable[bytes], is_executable: bool = False, crc: int | None = None) -> None:
        flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
        descriptor = os.open(self.make_parent(path), flags, 0o777 if is_executable else 0o666)
        size = computed = 0
        try:
            for chunk in chunks:
                size += len(chunk)
                computed = zlib.crc32(chunk, computed) if crc is None else crc
                while chunk:
                    chunk = chunk[os.write(descriptor, chunk) :]
        finally:
            os.close(descriptor)
        self.manifest[path] = size, computed

    def write_text(self, path: str, text: str, is_executable: bool = False) -> None:
        self.write(path, [text.encode("utf-8", "surrogateescape")], is_executable)

    def link(self, path: str, source: str, description: tuple[int, int]) -> None:
        """A hard link, since `$ORIGIN` in a shared library would see through a symbolic one."""
        try:
            os.link(source, self.make_parent(path))
            self.manifest[path] = description
        except OSError:
            self.write(path, file_chunks(source), os.access(source, os.X_OK))

    def symlink(self, path: str, target: str) -> None:
        os.symlink(target, self.make_parent(path))


def file_chunks(path: str) -> Iterator[bytes]:
    with open(path, "rb", 0) as file:
        yield from iter(lambda: file.read(1 << 20), b"")


@contextlib.contextmanager
def locked(entry: str) -> Iterator[bool]:
    """Yields False if locks do not work here. Entries share a few lock files, which are never removed."""
    kind_directory, name = os.path.split(entry)
    root, kind = os.path.split(kind_directory)
    for directory in (kind_directory, root + "/locks"):
        os.makedirs(directory, exist_ok=True)
    descriptor = os.open(f"{root}/locks/{kind}-{name.partition(PARTIAL)[0][-2:]}", os.O_RDWR | os.O_CREAT, 0o600)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            is_locked = True
        except OSError:
            is_locked = False
        yield is_locked
    finally:
        os.close(descriptor)


def ensure(entry: str, is_valid: Callable[[str], object], fill: Callable[[Writer], None]) -> bool:
    """Gives whether the entry had to be made."""
    with locked(entry) as is_locked:
        if is_valid(entry):
            os.utime(entry)
            return False
        parent, name = os.path.split(entry)
        for abandoned in os.listdir(parent) if is_locked else ():
            if abandoned.startswith(name + PARTIAL):
                remove_tree(f"{parent}/{abandoned}")
        writer = Writer(f"{entry}{PARTIAL}{os.urandom(6).hex()}")
        try:
            fill(writer)
            writer.write("manifest", [marshal.dumps(writer.manifest)])
            if is_locked or not is_valid(entry):
                discard(entry)
                os.rename(writer.root, entry)
        except OSError:
            if not is_valid(entry):
                raise
        finally:
            remove_tree(writer.root)
        return True


def discard(entry: str) -> None:
    renamed = f"{entry}{PARTIAL}{os.urandom(6).hex()}"
    with contextlib.suppress(FileNotFoundError):
        os.rename(entry, renamed)
        remove_tree(renamed)


def remove_tree(path: str) -> None:
    if os.path.lexists(path):
        import shutil

        shutil.rmtree(path, ignore_errors=True)


def read_manifest(entry: str) -> Manifest | None:
    try:
        with open(entry + "/manifest", "rb") as file:
            manifest = marshal.loads(file.read())
    except (OSError, EOFError, ValueError, TypeError):
        return None
    return manifest if isinstance(manifest, dict) else None


def find_damage(entry: str, read_contents: bool = False) -> str | None:
    manifest = read_manifest(entry)
    if manifest is None:
        return "its manifest is missing"
    for path, (size, crc) in manifest.items():
        try:
            is_same = os.stat(f"{entry}/{path}").st_size == size
            if is_same and read_contents:
                found = 0
                for chunk in file_chunks(f"{entry}/{path}"):
                    found = zlib.crc32(chunk, found)
                is_same = found == crc
        except OSError:
            return f"`{path}` is missing"
        if not is_same:
            return f"`{path}` has changed"
    return None


def is_complete(entry: str) -> bool:
    return find_damage(entry) is None


def tree_of(environment: str) -> str:
    return os.path.dirname(os.path.realpath(environment + "/lib"))


def invalidate_if_incomplete(environment: str) -> bool:
    """Makes the next start rebuild an environment that has lost files."""
    if is_complete(environment) and is_complete(tree_of(environment)):
        return False
    with contextlib.suppress(OSError):
        os.remove(f"{environment}/{OWN}/state")
    return True
