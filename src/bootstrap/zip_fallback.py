"""Runs from the archive when there is nowhere to unpack it. Pure Python works, with metadata and resources."""

from __future__ import annotations

import os
import sys
from typing import Any, Iterator

from . import Archive, Bundle, PexError, mount, native_code, search_path, state
from .archive_paths import ArchivePath
from .install.compatibility import choose_wheels
from .install.wheel import SITE, console_scripts, installed_members, normalised
from .install.zips import Contents, Member, Zip


class ZipView(Archive):
    """Members of zips, under the names that they would be installed with."""

    bytecode_suffix = ".pyc"

    def __init__(self, members: dict[str, tuple[Zip, Member]]) -> None:
        self.sorted_names = sorted(members)
        self.members = [members[name] for name in self.sorted_names]
        self.count = len(members)

    def name_at(self, position: int) -> bytes:
        return self.sorted_names[position].encode("utf-8", "surrogatepass") if position < self.count else b"\0"

    def read_at(self, position: int) -> bytes:
        wheel, member = self.members[position]
        return wheel.read(member)


class MetadataFinder:
    def __init__(self, site_packages: ArchivePath) -> None:
        self.site_packages = site_packages

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        return None

    def find_distributions(self, context: Any = None) -> Iterator[object]:
        from importlib.metadata import PathDistribution

        wanted = getattr(context, "name", None)
        directory: Any
        for directory in self.site_packages.iterdir():
            if directory.name.endswith(".dist-info"):
                if not wanted or normalised(wanted) == normalised(directory.name.partition("-")[0]):
                    yield PathDistribution(directory)


def run_from_archives(bundles: list[Bundle], outside: search_path.ExternalPaths, problems: dict[str, str]) -> None:
    reasons = ", ".join(f"{place}: {why}" for place, why in problems.items())
    places_tried = native_code.places_tried = reasons and f" ({reasons})"
    members: dict[str, tuple[Zip, Member]] = {}
    scripts: dict[str, str] = {}
    for bundle in bundles:
        if bundle.file and not bundle.archive:
            raise PexError(f"an edited pex must be unpacked{places_tried}; set `PEX_ROOT` to a writable directory")
        if bundle.archive:
            mount(bundle.archive, bundle.path)
        contents = Contents(bundle)
        for name in choose_wheels(bundle.settings):
            wheel = Zip(contents.open(f".deps/{name}"), name)
            scripts = {**console_scripts(wheel), **scripts}
            for path, member in installed_members(wheel).items():
                if path.startswith(SITE):
                    members.setdefault(path[len(SITE) :], (wheel, member))
    view = ZipView(members)
    root = bundles[0].path + "/.deps"
    state.set_distributions(root, None, scripts, [])
    mount(view, root)
    sys.meta_path.append(MetadataFinder(ArchivePath(view, root, "")))
    search_path.arrange([(each.path, each.settings) for each in bundles], outside)
    for name in view.sorted_names:
        if name.endswith(".pth") and "/" not in name:
            apply_pth_file(ArchivePath(view, root, name))


def apply_pth_file(file: ArchivePath) -> None:
    # The lines that setuptools writes for namespace packages read this variable from their caller's frame.
    sitedir = file.root
    for line in file.read_text("utf-8-sig").splitlines():
        if line.startswith(("import ", "import\t")):
            try:
                exec(line)
            except Exception as error:
                sys.stderr.write(f"pex: warning: a line of `{file.name}` failed: {error!r}\n")
        elif line.strip() and not line.startswith("#") and (file.parent / line.rstrip()).is_dir():
            sys.path.append(os.path.normpath(os.path.join(sitedir, line.rstrip())))
