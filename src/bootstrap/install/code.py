"""Writes a pex's first-party code and bootstrap as real files."""

from __future__ import annotations

import os

from .entries import Writer, file_chunks
from .zips import Contents

PEX_OWN = ("PEX-INFO", "__main__.py", "__pex__.py")
NOT_CODE = (".deps/", ".bootstrap/INDEX", ".bootstrap/BOOT", ".bootstrap/PLZ_PREAMBLE_CONFIG")


def placed_members(names: set[str], tags: list[str], wanted: str, with_bytecode: bool) -> dict[str, str]:
    """The member for each file to write. Bytecode with the wanted tag goes where Python looks for it."""
    suffixes = {tag: f".{tag}.pyc" if at else ".pyc" for at, tag in enumerate(tags)}
    placed = {}
    for name in sorted(names):
        if name.startswith(NOT_CODE) or name in PEX_OWN or "__pycache__/" in name:
            continue
        tag = next((tag for tag in reversed(tags) if name.endswith(suffixes[tag])), None)
        if tag is None:
            placed[name] = name
        elif tag == wanted:
            stem = name[: -len(suffixes[tag])]
            directory, slash, module = stem.rpartition("/")
            if stem + ".py" not in names:
                placed[stem + ".pyc"] = name
            elif with_bytecode or name.startswith(".bootstrap/"):
                placed[f"{directory}{slash}__pycache__/{module}.{tag}.pyc"] = name
    return placed


def extract_code(
    contents: Contents, writer: Writer, directory: str, cache_tag: str, with_bytecode: bool = True
) -> None:
    bundle, archive = contents.bundle, contents.zip
    # In an edited pex the bytecode may be older than its source.
    with_bytecode = with_bytecode and bundle.archive is not None
    names = contents.names()
    if bundle.settings.get("foreign"):
        names = {name for name in names if not name.startswith((".bootstrap/", "__pex__/"))}
    for path, name in placed_members(names, bundle.settings["bytecode"], cache_tag, with_bytecode).items():
        if archive:
            member = archive.members[name]
            writer.write(f"{directory}/{path}", archive.chunks(member), member.is_executable, member.crc)
        else:
            source = f"{bundle.path}/{name}"
            writer.write(f"{directory}/{path}", file_chunks(source), os.access(source, os.X_OK))
        if "__pycache__/" in path:
            # Python may replace or do without it.
            del writer.manifest[f"{directory}/{path}"]
