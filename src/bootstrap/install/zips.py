"""Reads zips, and zips stored within them, by position. Threads can share one, and it is quicker than `zipfile`."""

from __future__ import annotations

import hashlib
import os
import struct
import zlib
from collections import namedtuple

from .. import Bundle, PexError, damaged

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import BinaryIO

CHUNK = 1 << 20
STORED = 0
DIRECTORY_RECORD = struct.Struct("<4s4xHH4xIIIHHH4xII")

Member = namedtuple("Member", "name method crc packed_size size header is_executable")


class Span:
    """Part of an open file."""

    def __init__(self, descriptor: int, start: int, size: int) -> None:
        self.descriptor, self.start, self.size = descriptor, start, size

    def read(self, at: int, size: int) -> bytes:
        return os.pread(self.descriptor, max(0, min(size, self.size - at)), self.start + at)

    def chunks(self) -> Iterator[bytes]:
        return (self.read(at, CHUNK) for at in range(0, self.size, CHUNK))

    def sha256(self) -> str:
        digest = hashlib.sha256()
        for chunk in self.chunks():
            digest.update(chunk)
        return digest.hexdigest()


class Zip:
    def __init__(self, span: Span, name: str) -> None:
        self.span, self.name = span, name
        try:
            self.members = {each.name: each for each in self._read_directory() if not each.name.endswith("/")}
        except (struct.error, ValueError, StopIteration):
            raise damaged(name) from None
        for path in self.members:
            if path.startswith("/") or "/../" in f"/{path}/" or "\0" in path:
                raise PexError(f"`{name}` has a member `{path}` that would land outside it; use another build of it")

    def _read_directory(self) -> list[Member]:
        tail_at = max(0, self.span.size - 66000)
        tail = self.span.read(tail_at, 66000)
        end = tail.rindex(b"PK\5\6")
        size, offset = struct.unpack_from("<II", tail, end + 12)
        if end >= 76 and tail[end - 20 : end - 16] == b"PK\6\7":
            end -= 76
            size, offset = struct.unpack_from("<QQ", tail, end + 40)
        start = tail_at + end - size
        if start < 0:
            raise ValueError(self.name)
        directory = self.span.read(start, size)
        members, at = [], 0
        while at < size:
            mark, _, method, crc, packed, full, name_size, extra_size, comment_size, mode, header = (
                DIRECTORY_RECORD.unpack_from(directory, at)
            )
            if mark != b"PK\1\2":
                raise ValueError(self.name)
            extra = at + DIRECTORY_RECORD.size + name_size
            name = directory[extra - name_size : extra].decode("utf-8", "surrogateescape")
            if 0xFFFFFFFF in (full, packed, header):
                wide = zip64_values(directory[extra : extra + extra_size])
                full, packed, header = [next(wide) if each == 0xFFFFFFFF else each for each in (full, packed, header)]
            members.append(Member(name, method, crc, packed, full, header + start - offset, bool(mode >> 16 & 0o111)))
            at = extra + extra_size + comment_size
        return members

    def packed(self, member: Member) -> Span:
        header = self.span.read(max(0, member.header), 30)
        if len(header) < 30 or header[:4] != b"PK\3\4":
            raise damaged(f"{self.name}/{member.name}")
        start = self.span.start + member.header + 30 + sum(struct.unpack_from("<HH", header, 26))
        return Span(self.span.descriptor, start, member.packed_size)

    def chunks(self, member: Member) -> Iterator[bytes]:
        """A member's content, checked, in pieces of bounded size."""
        pieces: Iterable[bytes] = self.packed(member).chunks()
        crc = size = 0
        try:
            for piece in pieces if member.method == STORED else inflate(pieces):
                crc, size = zlib.crc32(piece, crc), size + len(piece)
                if size > member.size:
                    break
                yield piece
        except zlib.error:
            size = -1
        if (crc, size) != (member.crc, member.size):
            raise damaged(f"{self.name}/{member.name}")

    def read(self, member: Member) -> bytes:
        return b"".join(self.chunks(member))


def zip64_values(extra: bytes) -> Iterator[int]:
    while extra:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == 1:
            return iter(struct.unpack_from(f"<{size // 8}Q", extra, 4))
        extra = extra[4 + size :]
    raise ValueError("no zip64 field")


def inflate(pieces: Iterable[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-15)
    for piece in pieces:
        while piece and not inflater.eof:
            yield inflater.decompress(piece, 4 * CHUNK)
            piece = inflater.unconsumed_tail
    if not inflater.eof:
        yield inflater.flush()


def write_zip(file: BinaryIO, members: Iterable[tuple[str, bytes, bool]]) -> None:
    """Each member is its name, its content and whether it is executable. All get one date."""
    import zipfile

    with zipfile.ZipFile(file, "w") as archive:
        for name, content, is_executable in members:
            member = zipfile.ZipInfo(name)
            member.external_attr = (0o100755 if is_executable else 0o100644) << 16
            archive.writestr(member, content)


class Contents:
    """The members of a pex, zipped or not. What it opens stays open until `close`."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self.descriptors: list[int] = []
        self.zip = Zip(self._whole(os.dup(bundle.file.fileno())), bundle.path) if bundle.file else None

    def _whole(self, descriptor: int) -> Span:
        self.descriptors.append(descriptor)
        return Span(descriptor, 0, os.fstat(descriptor).st_size)

    def has(self, name: str) -> bool:
        return name in self.zip.members if self.zip else os.path.isfile(f"{self.bundle.path}/{name}")

    def has_directory(self, name: str) -> bool:
        if self.bundle.archive:
            return any(self.bundle.archive.names(name + "/"))
        if self.zip:
            return any(member.startswith(name + "/") for member in self.zip.members)
        return os.path.isdir(f"{self.bundle.path}/{name}")

    def names(self) -> set[str]:
        if self.zip:
            return set(self.zip.members)
        root = self.bundle.path
        return {os.path.relpath(f"{parent}/{name}", root) for parent, _, names in os.walk(root) for name in names}

    def open(self, name: str) -> Span:
        if self.bundle.wheel_files:
            return self._whole(os.open(self.bundle.wheel_files[os.path.basename(name)], os.O_RDONLY))
        if self.bundle.settings.get("foreign") and self.has_directory(name):
            return self._zipped(name + "/")
        if not self.has(name):
            raise PexError(f"the pex lacks `{name}`, which its `PEX-INFO` lists; copy or build it again")
        if not self.zip:
            return self._whole(os.open(f"{self.bundle.path}/{name}", os.O_RDONLY))
        member = self.zip.members[name]
        if member.method == STORED:
            return self.zip.packed(member)
        import tempfile

        # A zip tool has compressed it.
        with tempfile.TemporaryFile() as file:
            file.writelines(self.zip.chunks(member))
            file.flush()
            return self._whole(os.dup(file.fileno()))

    def read(self, name: str) -> tuple[bytes, bool]:
        """A member's content, and whether it is executable."""
        if self.zip:
            return self.zip.read(self.zip.members[name]), self.zip.members[name].is_executable
        with open(f"{self.bundle.path}/{name}", "rb") as file:
            return file.read(), os.access(file.name, os.X_OK)

    def _zipped(self, folder: str) -> Span:
        """The pex tool keeps a wheel as a folder. One folder always gives one zip, and so one cache entry."""
        import tempfile

        with tempfile.TemporaryFile() as file:
            names = sorted(name for name in self.names() if name.startswith(folder))
            write_zip(file, ((name[len(folder) :], *self.read(name)) for name in names))
            file.flush()
            return self._whole(os.dup(file.fileno()))

    def close(self) -> None:
        while self.descriptors:
            os.close(self.descriptors.pop())
