"""The distributions that a pex has for this interpreter, as their metadata describes them."""

from __future__ import annotations

import contextlib
from email.parser import BytesHeaderParser
from typing import NamedTuple

from .. import Bundle, PexError, damaged
from ..install.compatibility import choose_wheels
from ..install.wheel import metadata_file
from ..install.zips import Contents, Zip


class Distribution(NamedTuple):
    project_name: str
    version: str
    requires_python: str | None
    requires_dists: list[str]
    location: str


def open_contents(bundle: Bundle) -> contextlib.closing[Contents]:
    if "installed" in bundle.settings:
        raise PexError("this pex is installed, and holds no wheels; run the tool on the file that it came from")
    return contextlib.closing(Contents(bundle))


def distributions_of(bundle: Bundle) -> list[Distribution]:
    found = []
    with open_contents(bundle) as contents:
        for name in choose_wheels(bundle.settings):
            wheel = Zip(contents.open(f".deps/{name}"), name)
            member = metadata_file(wheel, "METADATA")
            if member is None:
                raise damaged(f".deps/{name}")
            headers = BytesHeaderParser().parsebytes(wheel.read(member))
            needs = [str(each) for each in headers.get_all("Requires-Dist", [])]
            location = f"{bundle.path}/.deps/{name}"
            found.append(Distribution(headers["Name"], headers["Version"], headers["Requires-Python"], needs, location))
    return found
