"""Reads `.pexrc` files."""

from __future__ import annotations

from . import PexError


def read_rc_file(path: str) -> dict[str, str]:
    """The `PEX_NAME=value` lines of a file. As in the pex tool, all other lines are skipped."""
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        raise PexError(f"cannot read `{path}`: {error.strerror}; mend it or set `PEX_IGNORE_RCFILES=1`") from None
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = data.decode("utf-16", "replace")
    else:
        text = data.decode("utf-8-sig", "surrogateescape")
    pairs = (line.partition("=") for line in text.splitlines())
    return {name.strip(): value.strip() for name, _, value in pairs if name.strip()[:4] == "PEX_" and value.strip()}
