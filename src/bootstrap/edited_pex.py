"""Opens a pex whose index cannot be trusted: one that was unzipped, changed by a zip tool, or made by the pex tool."""

from __future__ import annotations

import _imp
import json
import os

from . import Bundle, PexError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO


def open_edited(path: str, file: BinaryIO | None) -> Bundle:
    try:
        text, contents = describe_zip(file) if file else describe_directory(path)
        settings = json.loads(text)
    except (OSError, KeyError):
        raise PexError(f"`{path}` is not a whole pex: it has no `PEX-INFO`; copy or build it again") from None
    except ValueError as error:
        raise PexError(f"`{path}/PEX-INFO` is not valid JSON: {error}") from None
    if isinstance(settings, dict) and "plzpex_format" not in settings and "distributions" in settings:
        from .foreign_pex import settings_for_merging

        settings = settings_for_merging(settings)
    elif not isinstance(settings, dict) or settings.get("plzpex_format") != 1:
        raise PexError(f"`{path}` is not in plzpex's format 1; build it with `plz` or `plz pex`")
    bundle = Bundle(path, {"pex_hash": "", "bytecode": [], **settings}, None, file)
    bundle.identity = _imp.source_hash(0, text + ascii(contents).encode()).hex()
    return bundle


def describe_directory(path: str) -> tuple[bytes, object]:
    """An unzipped pex runs in place, so only its path and its wheels decide which environment it needs."""
    with open(path + "/PEX-INFO", "rb") as file:
        text = file.read()
    wheels = os.scandir(path + "/.deps") if os.path.isdir(path + "/.deps") else ()
    return text, (path, sorted((each.name, each.stat().st_size, each.stat().st_mtime_ns) for each in wheels))


def describe_zip(file: BinaryIO) -> tuple[bytes, object]:
    import zipfile

    try:
        with zipfile.ZipFile(file) as archive:
            members = [(each.filename, each.CRC, each.file_size, each.external_attr) for each in archive.infolist()]
            return archive.read("PEX-INFO"), members
    except zipfile.BadZipFile as error:
        raise OSError(error) from None
