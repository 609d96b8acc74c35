"""Unpacks a wheel as its specification says, in a layout that suits any Python.

`site-packages/` holds what is imported, and `prefix/` what goes elsewhere in a virtual environment.
"""

from __future__ import annotations

import marshal
import os

from .entries import Writer
from .layout import HERE, Layout
from .zips import Member, Zip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

SITE, PREFIX = "site-packages/", "prefix/"
SCHEMES = {"purelib": SITE, "platlib": SITE, "scripts": PREFIX + "bin/", "data": PREFIX, "headers": "headers/"}


def normalised(name: str) -> str:
    return "_".join(filter(None, name.lower().replace("-", "_").replace(".", "_").split("_")))


def original_members(wheel: Zip) -> dict[str, Member]:
    """The members under the names that a wheel has for them, even if the pex tool has installed this one."""
    if ".layout.json" not in wheel.members:
        return wheel.members
    from ..foreign_pex import name_in_wheel

    data_folder = wheel.name.partition("-")[0] + "-0.data"
    generated = {f".prefix/bin/{script}" for script in console_scripts(wheel)}
    named = ((name_in_wheel(name, data_folder), each) for name, each in wheel.members.items() if name not in generated)
    return {name: member for name, member in named if name}


def installed_members(wheel: Zip) -> dict[str, Member]:
    installed = {}
    for name, member in original_members(wheel).items():
        top, _, below = name.partition("/")
        scheme, _, path = below.partition("/")
        if top.endswith(".data") and scheme in SCHEMES and path:
            project = top.partition("-")[0] + "/" if scheme == "headers" else ""
            installed[SCHEMES[scheme] + project + path] = member
        else:
            installed[SITE + name] = member
    return installed


def metadata_file(wheel: Zip, name: str) -> Member | None:
    members = wheel.members.values()
    return next(
        (each for each in members if each.name.endswith(f".dist-info/{name}") and each.name.count("/") == 1), None
    )


def console_scripts(wheel: Zip) -> dict[str, str]:
    member = metadata_file(wheel, "entry_points.txt")
    scripts, section = {}, ""
    for line in map(str.strip, wheel.read(member).decode("utf-8-sig", "replace").splitlines() if member else ()):
        name, equals, reference = map(str.strip, line.partition("="))
        if line.startswith("["):
            section = line.strip("[] ")
        elif equals and section in ("console_scripts", "gui_scripts") and name[:1] not in "#;." and "/" not in name:
            scripts[name] = reference.partition("[")[0].strip()
    return scripts


def installed_files(
    wheel: Zip, layout: Layout, scripts: Iterable[str]
) -> Iterator[tuple[str, Iterable[bytes], bool, int | None]]:
    """The arguments of `Writer.write` for each file. RECORD also lists the console scripts in `scripts`."""
    members = installed_members(wheel)
    record = metadata_file(wheel, "RECORD")
    if record:
        installer = record.name.replace("/RECORD", "/INSTALLER")
        members.pop(SITE + installer, None)
        added = [installer, *(f"../../../bin/{name}" for name in scripts)]
        yield SITE + installer, [b"plzpex\n"], False, None
        yield SITE + record.name, [installed_record(wheel.read(record), members, added, layout)], False, None
    for path, member in members.items():
        if member is not record:
            yield path, wheel.chunks(member), member.is_executable or path.startswith(PREFIX + "bin/"), member.crc


def unpack(wheel: Zip, writer: Writer) -> None:
    # Console scripts name their environment, so they are not in the shared tree, where `..` in RECORD leads.
    for file in installed_files(wheel, HERE, ()):
        writer.write(*file)
    writer.write("scripts", [marshal.dumps(console_scripts(wheel))])


def installed_record(original: bytes, members: dict[str, Member], added: list[str], layout: Layout) -> bytes:
    """RECORD with the files where they now are, which is how `importlib.metadata.files` finds them."""
    import csv
    import io

    known = {row[0]: row[1:3] for row in csv.reader(original.decode("utf-8", "replace").splitlines()) if len(row) > 2}
    rows = {path: ["", ""] for path in added}
    for path, member in members.items():
        place = layout.place_of(path)
        if place:
            inside = path[len(SITE) :] if path.startswith(SITE) else os.path.relpath(place, layout.site_packages)
            rows[inside] = known.get(member.name, ["", ""])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([path, *rest] for path, rest in sorted(rows.items()))
    return text.getvalue().encode("utf-8", "surrogateescape")


def read_scripts(unpacked: str) -> dict[str, str]:
    with open(unpacked + "/scripts", "rb") as file:
        scripts: dict[str, str] = marshal.loads(file.read())
    return scripts
