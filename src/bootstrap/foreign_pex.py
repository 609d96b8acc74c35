"""Reads what the pex tool has built, so that `PEX_PATH` can merge it in.

That tool keeps each wheel installed, as a folder or a zip, with what is not imported under `.prefix`.
"""

from __future__ import annotations

import re

from .install.compatibility import fits, is_native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Settings

ADDED_BY_PEX = re.compile(r"\.layout\.json$|[^/]+\.pex-info/|.*__pycache__/")
SCHEMES = {
    "scripts": r"\.prefix/bin/",
    "headers": r"\.prefix/include/site/[^/]+/[^/]+/",
    "purelib": r"\.prefix/purelib/",
    "platlib": r"\.prefix/platlib/",
    "data": r"\.prefix/(data/)?",
}


def settings_for_merging(info: Settings) -> Settings:
    """Such a pex lists the wheels of all its platforms together. Each project gets its first one that fits here."""
    chosen: dict[str, str] = {}
    for name in sorted(info["distributions"], key=lambda each: not fits(each)):
        chosen.setdefault(name.partition("-")[0].lower(), name)
    names = list(chosen.values())
    # If no native wheel fits, the pex is for another platform, and the usual check is left to say so.
    if any(is_native(name) and fits(name) for name in names):
        names = list(filter(fits, names))
    return {"foreign": True, "distributions": dict.fromkeys(names, "")}


def name_in_wheel(name: str, data_folder: str) -> str | None:
    """Where a file of an installed wheel was before. None if the pex tool has added it."""
    for scheme, start in SCHEMES.items():
        match = re.match(start, name)
        if match:
            return f"{data_folder}/{scheme}/{name[match.end() :]}"
    return None if ADDED_BY_PEX.match(name) else name
