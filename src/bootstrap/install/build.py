"""Builds a pex's environment in the cache; `environment.py` describes what is in one."""

from __future__ import annotations

import os

from .. import CACHE_TAG, OWN, Bundle, variables
from ..cache import read_valid_state
from ..search_path import ExternalPaths
from . import entries, venv, wheel
from .code import extract_code
from .compatibility import choose_wheels, is_native
from .entries import Writer
from .layout import HERE
from .precompile import precompile
from .prune import prune_if_due
from .tree import ensure_tree, packed_wheels
from .venv_state import describe, write
from .zips import Contents, Span

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .. import VenvState


def try_to_build(
    entry: str, bundles: list[Bundle], real_files: bool, outside: ExternalPaths, can_execute: bool
) -> str | None:
    """Returns what is wrong with the place, such as a full disk, if anything is."""
    names = [name for bundle in bundles for name in choose_wheels(bundle.settings)]
    if not can_execute and any(map(is_native, names)):
        return "mounted noexec"
    root = os.path.dirname(os.path.dirname(entry))
    contents: list[Contents] = []

    def fill(writer: Writer) -> None:
        variables.log(f"preparing {entry}")
        contents.extend(map(Contents, bundles))
        given = bundles[0].installed_tree
        tree, is_new = (given, False) if given else ensure_tree(root, packed_wheels(bundles, contents))
        paths = entries.read_manifest(tree) or {}
        state = describe(bundles[0].path, bundles[0].settings, contents[0], HERE, paths, wheel.read_scripts(tree))
        state["outside"] = list(outside.first), list(outside.last)
        add_code(writer, state, contents, real_files)
        add_venv(writer, state, entry, tree)
        write(writer, state)
        if is_new:
            precompile(bundles[0], tree, paths, state["console_scripts"])

    try:
        entries.ensure(entry, read_valid_state, fill)
    except OSError as error:
        return str(error.strerror).lower()
    finally:
        for each in contents:
            each.close()
    prune_if_due(root)
    return None


def add_code(writer: Writer, state: VenvState, contents: list[Contents], real_files: bool) -> None:
    bundle, code = contents[0].bundle, f"{OWN}/code"
    state["merged"] = [(f"{OWN}/merged/{at}", each.bundle.settings) for at, each in enumerate(contents[1:])]
    for directory, each in zip([code, *(directory for directory, _ in state["merged"])], contents):
        if each.zip is None:
            writer.symlink(directory, each.bundle.path)
        elif directory == code and bundle.archive and not real_files:
            state["trailer"] = bundle.archive.trailer
            writer.write(code, Span(each.zip.span.descriptor, 0, bundle.archive.size).chunks())
        else:
            extract_code(each, writer, directory, CACHE_TAG)
            state["listings"][directory] = listing(f"{writer.root}/{directory}")
    if bundle.archive and state["trailer"]:
        first = ".bootstrap/_plzpex/__init__"
        writer.write(f"{OWN}/boot/_plzpex/__init__.py", [bundle.archive.read(first + ".py") or b""])
        bytecode = bundle.archive.read(first + bundle.archive.bytecode_suffix)
        if bytecode:
            writer.write(f"{OWN}/boot/_plzpex/__pycache__/__init__.{CACHE_TAG}.pyc", [bytecode])
    else:
        writer.symlink(f"{OWN}/boot", "code/.bootstrap")
        main = f"{code}/{bundle.settings.get('main')}"
        state["needs"] += [main] if main in writer.manifest else []
    state["needs"].append(f"{OWN}/boot/_plzpex/__init__.py")


def listing(directory: str) -> list[str]:
    return [name for name in os.listdir(directory) if name != "__pycache__"]


def add_venv(writer: Writer, state: VenvState, entry: str, tree: str) -> None:
    python = venv.base_python()
    state["has_python"] = python is not None
    if python:
        venv.write_interpreter(writer, HERE, python)
        state["needs"] += ["bin/python", "pyvenv.cfg"]
    shared = os.path.relpath(tree, entry)
    for name in set(os.listdir(tree)) - {"bin", "manifest", "scripts", "wheels"}:
        writer.symlink(name, f"{shared}/{name}")
    state["listings"][HERE.site_packages] = listing(f"{tree}/{HERE.site_packages}")
    venv.write_scripts(writer, HERE, state, entry, tree)
