"""How the worker's processes talk to plz and to each other."""

from __future__ import annotations

import _socket
import json
import marshal
import os
from contextlib import suppress
from os import write  # By name, since tests replace it in `os`.
from typing import Any

Request = Any


class Channels:
    """All of the worker's processes share these. Each message is one write, so they never mix."""

    def __init__(self) -> None:
        self._responses = os.dup(1)
        os.dup2(2, 1)
        ends = _socket.socketpair(_socket.AF_UNIX, _socket.SOCK_DGRAM)
        self.reports, self._reporter = (each.detach() for each in ends)
        self._encode = json.JSONEncoder().encode

    def respond(self, request: Request, **fields: object) -> None:
        with suppress(OSError):  # plz has gone, or the test has closed every descriptor.
            write(self._responses, self._encode({"id": request["id"], **fields}).encode() + b"\n")

    def report(self, *message: Any) -> None:
        """Tells the dispatcher something for its history."""
        with suppress(OSError):
            write(self._reporter, marshal.dumps(message))

    def connect_streams(self, request: Request) -> None:
        for descriptor, name in ((1, "stdout"), (2, "stderr")):
            connection = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
            connection.connect(request["socket"])
            connection.sendall(f"{request['id']} {name}\n".encode())
            os.dup2(connection.fileno(), descriptor)
            connection.close()


def pair() -> tuple[int, int]:
    first, second = _socket.socketpair()
    return first.detach(), second.detach()


def send(descriptor: int, request: Request) -> None:
    data = json.dumps(request).encode() + b"\n"
    while data:
        data = data[write(descriptor, data) :]
