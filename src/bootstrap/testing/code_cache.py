"""Keeps the bytecode of staged sources by their content. A test's directory is new, so `__pycache__` would not last."""

from __future__ import annotations

import _imp
import marshal
import os
import sys
from _frozen_importlib_external import MAGIC_NUMBER
from importlib.machinery import SourceFileLoader
from marshal import loads  # By name, since tests replace such functions.
from os import close, fstat, read
from os import open as open_file

try:
    from _blake2 import blake2b  # `hashlib` would load OpenSSL.
except ImportError:
    from hashlib import blake2b

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import CodeType

_DIGEST_SIZE = 20
_root = _directory = ""


def _read(path: str) -> bytes:
    descriptor = open_file(path, os.O_RDONLY)
    try:
        return read(descriptor, fstat(descriptor).st_size)
    finally:
        close(descriptor)


def _digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=_DIGEST_SIZE).digest()


def covers(path: str) -> bool:
    return _directory != "" and path.startswith(_root)


def cached_code(path: str, compiler: str, compile_file: Callable[[], CodeType]) -> CodeType:
    """`compiler` names all that shapes the code, besides the file and this Python."""
    source = _read(path)
    name = _digest(MAGIC_NUMBER + ascii((path[len(_root) :], compiler, sys.flags.optimize)).encode() + source).hex()
    entry = f"{_directory}/{name[0]}/{name}"
    try:
        stored = _read(entry)
    except OSError:
        stored = b""
    if stored[:_DIGEST_SIZE] == _digest(stored[_DIGEST_SIZE:]):
        code: CodeType = loads(stored[_DIGEST_SIZE:])
        vars(_imp)["_fix_co_filename"](code, path)
        return code
    code = compile_file()
    if _read(path) == source:
        _store(entry, marshal.dumps(code))
    return code


def _store(entry: str, data: bytes) -> None:
    temporary = f"{entry}.{os.getpid()}"
    try:
        os.makedirs(os.path.dirname(entry), exist_ok=True)
        with open(temporary, "wb") as file:
            file.write(_digest(data) + data)
        os.replace(temporary, entry)
    except OSError:
        pass  # The cache only saves time.


def serve(root: str, cache_directory: str | None) -> None:
    """Has Python's own loader use the cache for the files below `root`."""
    global _root, _directory
    _root, _directory = root + "/", os.path.normpath(f"{cache_directory}/code-v1") if cache_directory else ""
    usual_get_code, usual_compile = SourceFileLoader.get_code, SourceFileLoader.source_to_code

    def get_code(self: SourceFileLoader, fullname: str) -> CodeType | None:
        # An import hook that compiles in its own way, as typeguard's does, also keeps its own bytecode.
        if not covers(str(self.path)) or type(self).source_to_code is not usual_compile:
            return usual_get_code(self, fullname)
        path = str(self.path)
        return cached_code(path, "", lambda: self.source_to_code(self.get_data(path), path))

    # Tracebacks and warnings skip the frames of the import system, which they know by this name.
    for function in (get_code, cached_code):
        function.__code__ = function.__code__.replace(co_filename="<frozen importlib._bootstrap_external>")
    type.__setattr__(SourceFileLoader, "get_code", get_code)
