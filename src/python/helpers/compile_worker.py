"""Compiles batches of sources, read from stdin, until stdin closes.

A message is a count, then that many fields, each after its size; the numbers are 32-bit little-endian. A request has
a name and a source for each file. The reply has one field for each: a .pyc file, or "!" and a fault as JSON.
"""

from __future__ import annotations

import gc
import marshal
import sys
from importlib.util import MAGIC_NUMBER, source_hash
from types import CodeType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO, Iterator

UNCHECKED_HASH = (1).to_bytes(4, "little")
MARSHAL_WITHOUT_REFERENCES = 2


def sets_in(code: CodeType) -> Iterator[frozenset[Any]]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from sets_in(constant)
        elif isinstance(constant, frozenset):
            yield constant


def with_sorted_sets(code: CodeType, sets: list[frozenset[Any]]) -> bytes:
    """Without back references a member's bytes do not depend on its place, so members can be moved."""
    data = marshal.dumps(code, MARSHAL_WITHOUT_REFERENCES)
    for members in sets:
        written = marshal.dumps(members, MARSHAL_WITHOUT_REFERENCES)
        parts = sorted(marshal.dumps(member, MARSHAL_WITHOUT_REFERENCES) for member in members)
        data = data.replace(written, written[:5] + b"".join(parts))
    return data


def serialise(code: CodeType) -> bytes:
    """The same bytes whatever this process compiled before."""
    if sys.version_info < (3, 11):
        # Sets are written in hash order here, and None, for one, is hashed by its address.
        unstable = [members for members in sets_in(code) if not all(isinstance(m, (str, bytes, int)) for m in members)]
        if unstable:
            return with_sorted_sets(code, unstable)
    # marshal flags each object that has a second owner. For an interned name that depends on what else is alive,
    # unless a twin of the code owns every one of them.
    twin = marshal.loads(marshal.dumps(code))
    data = marshal.dumps(code)
    del twin
    return data


def describe(error: BaseException) -> bytes:
    import json

    fault: dict[str, object] = {"message": str(error) or "the code is nested too deeply"}
    if isinstance(error, SyntaxError):
        fault = {"message": error.msg, "line": error.lineno, "column": error.offset}
        if getattr(error, "end_lineno", None) == error.lineno:
            fault["endColumn"] = getattr(error, "end_offset", None)
    return b"!" + json.dumps(fault).encode()


def compile_file(name: bytes, source: bytes) -> bytes:
    try:
        code = compile(source, name.decode(), "exec", dont_inherit=True, optimize=0)
        return MAGIC_NUMBER + UNCHECKED_HASH + source_hash(source) + serialise(code)
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError) as error:
        return describe(error)


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    def number() -> int:
        return int.from_bytes(requests.read(4), "little")

    while count := number():
        fields = [requests.read(number()) for _ in range(count)]
        reply = [(count // 2).to_bytes(4, "little")]
        for name, source in zip(fields[::2], fields[1::2]):
            result = compile_file(name, source)
            reply += (len(result).to_bytes(4, "little"), result)
        replies.write(b"".join(reply))
        replies.flush()


if __name__ == "__main__":
    # These strings exist once in a process, and marshal records whether some earlier file had them interned.
    SHARED_STRINGS = [sys.intern(text) for text in ["", *map(chr, range(256))]]
    gc.disable()
    serve(sys.stdin.buffer, sys.stdout.buffer)
