"""Files in an archive, as `importlib.resources`, `importlib.metadata` and `pkgutil` want to see them."""

from __future__ import annotations

import errno
import io
import os
from typing import IO, Any, Iterator, Protocol


class Archive(Protocol):
    bytecode_suffix: str

    def names(self, prefix: str) -> Iterator[str]: ...
    def read(self, name: str) -> bytes | None: ...


class ArchivePath:
    """An `importlib.resources.abc.Traversable`."""

    def __init__(self, archive: Archive, root: str, member: str) -> None:
        self.archive, self.root, self.member = archive, root, member
        self.name = member.rpartition("/")[2]
        self.prefix = member and member + "/"

    def __str__(self) -> str:
        return f"{self.root}/{self.member}"

    @property
    def parent(self) -> ArchivePath:
        return ArchivePath(self.archive, self.root, self.member.rpartition("/")[0])

    def joinpath(self, *parts: str | os.PathLike[str]) -> ArchivePath:
        return path_in(self.archive, self.root, os.path.join(str(self), *parts))

    __truediv__ = joinpath

    def is_file(self) -> bool:
        return next(self.archive.names(self.member), None) == self.member

    def is_dir(self) -> bool:
        return any(self.archive.names(self.prefix))

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def iterdir(self) -> Iterator[ArchivePath]:
        names = {name[len(self.prefix) :].partition("/")[0] for name in self.archive.names(self.prefix)}
        return (self / name for name in sorted(names) if name and not name.endswith(".pyc"))

    def read_bytes(self) -> bytes:
        data = self.archive.read(self.member)
        if data is None:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self))
        return data

    def read_text(self, encoding: str | None = None, errors: str | None = None) -> str:
        return io.TextIOWrapper(io.BytesIO(self.read_bytes()), encoding, errors).read()

    def open(self, mode: str = "r", *args: Any, **options: Any) -> IO[Any]:
        if mode not in ("r", "rt", "rb"):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(self))
        data = io.BytesIO(self.read_bytes())
        return data if mode == "rb" else io.TextIOWrapper(data, *args, **options)


def path_in(archive: Archive, root: str, path: str) -> ArchivePath:
    member = os.path.relpath(path, root)
    return ArchivePath(archive, root, "" if member == "." else member)


class ResourceReader:
    """Has both the interface of Python 3.8 and the later one."""

    def __init__(self, directory: ArchivePath) -> None:
        self.directory = directory

    def files(self) -> ArchivePath:
        return self.directory

    def open_resource(self, name: str) -> IO[bytes]:
        return (self.directory / name).open("rb")

    def resource_path(self, name: str) -> str:
        raise FileNotFoundError(name)

    def is_resource(self, name: str) -> bool:
        return (self.directory / name).is_file()

    def contents(self) -> Iterator[str]:
        return (each.name for each in self.directory.iterdir())


def modules_in(archive: Archive, prefix: str) -> list[tuple[str, bool]]:
    """The name of each module in a directory, and whether it is a package."""
    found: dict[str, bool] = {}
    for member in archive.names(prefix):
        name, _, below = member[len(prefix) :].partition("/")
        if below in ("__init__.py", "__init__" + archive.bytecode_suffix) and "." not in name:
            found[name] = True
        stem, dot, ending = name.partition(".")
        if not below and dot + ending in (".py", archive.bytecode_suffix) and stem not in ("", "__init__"):
            found.setdefault(stem, False)
    return sorted(found.items())
