"""Installs a pex into a directory of its own, which needs no cache. `installed.py` runs it from there."""

from __future__ import annotations

from .. import OWN, PexError
from . import venv, venv_state, wheel
from .code import extract_code
from .entries import Writer, remove_tree
from .layout import Layout
from .zips import Contents, Zip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .. import Settings


class Installation:
    """Distributions and sources can be added in either order. `prefix` is the directory's final path."""

    def __init__(self, writer: Writer, prefix: str, layout: Layout, contents: Contents, wheel_names: list[str]) -> None:
        self.writer, self.prefix, self.layout, self.contents = writer, prefix, layout, contents
        self.wheels = [Zip(contents.open(f".deps/{name}"), name) for name in wheel_names]
        self.scripts: dict[str, str] = {}
        for each in self.wheels:
            self.scripts = {**wheel.console_scripts(each), **self.scripts}

    def add_distributions(self, collisions_ok: bool, script_option: str = "") -> None:
        first_line = venv.shebang(self.prefix + "/bin/python", script_option)
        venv.write_console_scripts(self.writer, self.layout, self.scripts, first_line)
        owners: dict[str, tuple[str, int | None]] = {}
        for each in self.wheels:
            for path, chunks, is_executable, crc in wheel.installed_files(
                each, self.layout, wheel.console_scripts(each)
            ):
                place = self.layout.place_of(path)
                if place in owners and owners[place][1] != crc and not collisions_ok:
                    raise PexError(
                        f"`{owners[place][0]}` and `{each.name}` differ on `{place}`; "
                        "pass `--collisions-ok` to take the first, as the pex does"
                    )
                if place and place not in self.writer.manifest:
                    owners[place] = each.name, crc
                    content = [venv.with_interpreter(b"".join(chunks), first_line)] if place[:4] == "bin/" else chunks
                    self.writer.write(place, content, is_executable)
        self.writer.write_text(self.layout.child_pth, venv.CHILD_PTH)

    def add_sources(self, changes: Settings, with_bytecode: bool) -> Settings:
        """Gives the settings that the installed program has."""
        bundle = self.contents.bundle
        remove_tree(f"{self.writer.root}/{OWN}")
        extract_code(self.contents, self.writer, f"{OWN}/code", self.layout.cache_tag, with_bytecode)
        self.writer.symlink(f"{OWN}/boot", "code/.bootstrap")
        settings = {**bundle.settings, **changes, "installed": self.prefix}
        paths = [self.layout.place_of(path) or "" for each in self.wheels for path in wheel.installed_members(each)]
        described = venv_state.describe(self.prefix + "/pex", settings, self.contents, self.layout, paths, self.scripts)
        venv_state.write(self.writer, described)
        return settings
