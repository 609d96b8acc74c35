"""Unpacks a pex's wheels, each once for all pexes, and links them into one tree laid out like a virtual environment."""

from __future__ import annotations

import hashlib
import marshal
import os
import threading

from .. import CACHE_TAG, Bundle, damaged, variables
from . import entries, venv, wheel
from .compatibility import choose_wheels
from .entries import Writer
from .layout import HERE
from .zips import Contents, Span, Zip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# A container's quota may be far below the cores that it can see.
MAX_CORES = 8


class PackedWheel:
    """A wheel in a pex, or the zip of its bytecode."""

    def __init__(self, name: str, span: Span, digest: str | None) -> None:
        self.name, self.span = name, span
        self.is_verified = digest is None
        self.digest = digest or span.sha256()

    def unpack(self, writer: Writer) -> None:
        variables.log(f"unpacking {self.name}")
        # Other pexes will trust whatever is stored under this digest.
        if not self.is_verified and self.span.sha256() != self.digest:
            raise damaged(f".deps/{self.name}")
        wheel.unpack(Zip(self.span, self.name), writer)


def packed_wheels(bundles: list[Bundle], contents: list[Contents]) -> list[PackedWheel]:
    """Where merged pexes have the same project, the first one's is used."""
    found: list[PackedWheel] = []
    for bundle, members in zip(bundles, contents):
        taken = {wheel.normalised(each.name.partition("-")[0]) for each in found}
        for name in choose_wheels(bundle.settings):
            if wheel.normalised(name.partition("-")[0]) in taken:
                continue
            digest = bundle.settings["distributions"][name] if bundle.archive else None
            found.append(PackedWheel(name, members.open(f".deps/{name}"), digest))
            bytecode = f"{name}.{CACHE_TAG}.zip"
            if bundle.archive and members.has(f".deps/{bytecode}"):
                found.append(PackedWheel(bytecode, members.open(f".deps/{bytecode}"), None))
    return found


def ensure_tree(root: str, wheels: list[PackedWheel]) -> tuple[str, bool]:
    """Gives the tree, and whether this call made it."""
    key = hashlib.sha256(" ".join([HERE.version, venv.CHILD_PTH, *(each.digest for each in wheels)]).encode())
    tree = f"{root}/trees/{key.hexdigest()[:32]}"

    def unpack(packed: PackedWheel) -> None:
        entries.ensure(f"{root}/wheels/{packed.digest}", entries.is_complete, packed.unpack)

    def fill(writer: Writer) -> None:
        in_parallel(unpack, sorted(wheels, key=lambda each: each.span.size))
        link_wheels(writer, [f"{root}/wheels/{each.digest}" for each in wheels])
        writer.write_text(HERE.child_pth, venv.CHILD_PTH)
        if not os.path.lexists(writer.root + "/lib64"):
            writer.symlink("lib64", "lib")
        writer.write_text("wheels", "".join(f"{each.digest} {each.name}\n" for each in wheels))

    return tree, entries.ensure(tree, entries.is_complete, fill)


def link_wheels(writer: Writer, unpacked_wheels: list[str]) -> None:
    scripts: dict[str, str] = {}
    for unpacked in unpacked_wheels:
        scripts = {**wheel.read_scripts(unpacked), **scripts}
        for path, description in (entries.read_manifest(unpacked) or {}).items():
            place = HERE.place_of(path)
            if place and place not in writer.manifest:
                writer.link(place, f"{unpacked}/{path}", description)
    writer.write("scripts", [marshal.dumps(scripts)])


def usable_cores() -> int:
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, MAX_CORES)


def in_parallel(work: Callable[[PackedWheel], None], pending: list[PackedWheel]) -> None:
    """Works from the end of the list. Inflating, hashing and writing all release the interpreter's lock."""
    failures: list[BaseException] = []

    def drain() -> None:
        while not failures:
            try:
                item = pending.pop()
            except IndexError:
                return
            try:
                work(item)
            except BaseException as error:
                failures.append(error)

    threads = []
    for _ in range(min(usable_cores(), len(pending)) - 1):
        thread = threading.Thread(target=drain, daemon=True)
        try:
            thread.start()
        except RuntimeError:
            break  # The process may start no more threads.
        threads.append(thread)
    drain()
    for thread in threads:
        thread.join()
    if failures:
        raise failures[0]
