"""The `PEX_*` variables, from the environment and the rc files, and changes to the environment without `os`."""

import posix
import sys

from . import PexError

ENCODING = sys.getfilesystemencoding()
# These describe one run of one pex, and would mislead any pex that it starts.
NOT_INHERITED = (
    "PEX_MODULE",
    "PEX_SCRIPT",
    "PEX_INTERPRETER",
    "PEX_TOOLS",
    "PEX_PYTHON",
    "PEX_PATH",
    "PEX_INHERIT_PATH",
    "PEX_EXTRA_SYS_PATH",
    "PEX_PROFILE",
    "PEX_PROFILE_FILENAME",
)
SEARCH, CHOSEN = "PLZ_PEX_SEARCH", "PLZ_PEX_CHOSEN"

values: "dict[str, str]" = {}


def getenv(name: str) -> "str | None":
    value = posix.environ.get(name.encode(ENCODING, "surrogateescape"))
    return None if value is None else value.decode(ENCODING, "surrogateescape")


def setenv(name: str, value: str) -> None:
    # `os.environ` is a view of `posix.environ`, whether `os` is imported before this or after.
    posix.putenv(name, value)
    posix.environ[name.encode(ENCODING, "surrogateescape")] = value.encode(ENCODING, "surrogateescape")


def unsetenv(name: str) -> "str | None":
    value = getenv(name)
    if value is not None:
        posix.unsetenv(name)
        del posix.environ[name.encode()]
    return value


def load(pex: str) -> None:
    for name, value in posix.environ.items():
        if name.startswith(b"PEX_") and value:
            values[name.decode(ENCODING, "surrogateescape")] = value.decode(ENCODING, "surrogateescape")
    if is_on("PEX_DISABLE_VARIABLES"):
        values.clear()
    elif not is_on("PEX_IGNORE_RCFILES"):
        for path in (pex.rpartition("/")[0] + "/.pexrc", f"{getenv('HOME') or ''}/.pexrc", "/etc/pexrc"):
            if posix.access(path, posix.R_OK):
                from .rc_file import read_rc_file

                values.update({**read_rc_file(path), **values})


def is_on(name: str) -> bool:
    value = values.get(name, "0").lower()
    if value in ("0", "false"):
        return False
    # Please takes any other value of its own variables as true; the pex tool refuses it.
    if value in ("1", "true") or name in ("PEX_EXPLODE", "PEX_INTERPRETER"):
        return True
    raise PexError(f"`{name}` is `{values[name]}`; set it to 1, true, 0 or false")


def choice(name: str, default: str, allowed: "tuple[str, str, str]") -> str:
    """The value of a variable that overrides a setting. `allowed` starts with what off and on stand for."""
    value = values.get(name, default).lower()
    value = {"0": allowed[0], "1": allowed[1], "true": allowed[1]}.get(value, value)
    if value not in allowed:
        raise PexError(f"`{name}` is `{value}`; set it to {allowed[0]}, {allowed[1]} or {allowed[2]}")
    return value


def paths(name: str) -> "list[str]":
    return [absolute(path) for path in values.get(name, "").split(":") if path]


def absolute(path: str) -> str:
    if path.startswith("/"):
        return path.rstrip("/") or "/"
    import os

    return os.path.abspath(os.path.expanduser(path))


def wants_warnings() -> bool:
    return "PEX_EMIT_WARNINGS" not in values or is_on("PEX_EMIT_WARNINGS")


def log(message: str) -> None:
    if values.get("PEX_VERBOSE", "0") != "0":
        sys.stderr.write(f"pex: {message}\n")


class LaunchContext:
    """How this interpreter came to be started."""

    def __init__(self, has_stub: bool) -> None:
        # The preamble's report on the candidates so far, and ours on those that PEX_PYTHON or PEX_PYTHON_PATH name.
        self.search, self.chosen = unsetenv(SEARCH), unsetenv(CHOSEN)
        # Whether the caller started Python, which then has the caller's options and not the pex's.
        self.is_direct = not has_stub and self.search is None and self.chosen is None
