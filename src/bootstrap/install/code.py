"""Writes a pex's first-party code and bootstrap as real files."""

from __future__ import annotations

from .. import CACHE_TAG, Bundle
from .entries import Writer
from .zips import Zip

NOT_CODE = (".deps/", ".bootstrap/INDEX", ".bootstrap/BOOT")


def placed_members(bundle: Bundle, archive: Zip) -> dict[str, str]:
    """The member for each file to write. Bytecode for this Python goes where Python looks for it."""
    tags = bundle.settings["bytecode"]
    suffixes = {tag: f".{tag}.pyc" if at else ".pyc" for at, tag in enumerate(tags)}
    placed = {}
    for name in archive.members:
        if name.startswith(NOT_CODE):
            continue
        tag = next((tag for tag in reversed(tags) if name.endswith(suffixes[tag])), None)
        if tag is None or "__pycache__/" in name:
            placed[name] = name
        elif tag == CACHE_TAG:
            stem = name[: -len(suffixes[tag])]
            directory, slash, module = stem.rpartition("/")
            if stem + ".py" not in archive.members:
                placed[stem + ".pyc"] = name
            elif bundle.archive:  # In an edited pex it may be older than its source.
                placed[f"{directory}{slash}__pycache__/{module}.{tag}.pyc"] = name
    return placed


def extract_code(bundle: Bundle, archive: Zip, writer: Writer, directory: str) -> None:
    for path, name in placed_members(bundle, archive).items():
        member = archive.members[name]
        writer.write(f"{directory}/{path}", archive.chunks(member), member.is_executable, member.crc)
        if "__pycache__/" in path:
            # Python may replace or do without it.
            del writer.manifest[f"{directory}/{path}"]
