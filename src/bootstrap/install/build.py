"""Builds a pex's environment; `environment.py` describes what is in one."""

from __future__ import annotations

import marshal
import os

from .. import CACHE_TAG, Bundle, variables
from ..environment import read_state
from ..search_path import Outside
from . import entries, venv, wheel
from .code import extract_code
from .entries import Writer
from .fit import choose_wheels, is_native
from .tree import CHILD_PTH_NAME, ensure_tree, packed_wheels
from .zips import Contents, Span

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..environment import State


def try_to_build(
    entry: str, bundles: list[Bundle], real_files: bool, outside: Outside, can_execute: bool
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
        state: State = {"pex": bundles[0].path, "settings": bundles[0].settings, "listings": {}, "needs": []}
        state["outside"] = list(outside.first), list(outside.last)
        add_code(writer, state, contents, real_files)
        add_venv(writer, state, entry, ensure_tree(root, packed_wheels(bundles, contents)))
        state["namespaces"] = shared_namespaces(writer.root, state, bundles[0])
        writer.write("state", [marshal.dumps(state)])

    try:
        entries.ensure(entry, read_state, fill)
    except OSError as error:
        return str(error.strerror).lower()
    finally:
        for each in contents:
            each.close()
    from .prune import prune_now_and_then

    prune_now_and_then(root)
    return None


def add_code(writer: Writer, state: State, contents: list[Contents], real_files: bool) -> None:
    bundle = contents[0].bundle
    state["merged"] = [(f"merged/{at}", each.bundle.settings) for at, each in enumerate(contents[1:])]
    state["trailer"] = None
    for directory, each in zip(["code", *(directory for directory, _ in state["merged"])], contents):
        if each.zip is None:
            writer.symlink(directory, each.bundle.path)
        elif directory == "code" and bundle.archive and not real_files:
            state["trailer"] = trailer = bundle.archive.trailer
            writer.write("code", Span(each.zip.span.descriptor, 0, trailer[1] + trailer[2]).chunks())
        else:
            extract_code(each.bundle, each.zip, writer, directory)
            state["listings"][directory] = listing(f"{writer.root}/{directory}")
    if bundle.archive and state["trailer"]:
        first = ".bootstrap/_plzpex/__init__"
        writer.write("boot/_plzpex/__init__.py", [bundle.archive.read(first + ".py") or b""])
        bytecode = bundle.archive.read(first + bundle.archive.bytecode_suffix)
        if bytecode:
            writer.write(f"boot/_plzpex/__pycache__/__init__.{CACHE_TAG}.pyc", [bytecode])
    else:
        writer.symlink("boot", "code/.bootstrap")
        main = f"code/{bundle.settings.get('main')}"
        state["needs"] += [main] if main in writer.manifest else []
    state["needs"].append("boot/_plzpex/__init__.py")


def listing(directory: str) -> list[str]:
    return [name for name in os.listdir(directory) if name != "__pycache__"]


def add_venv(writer: Writer, state: State, entry: str, tree: str) -> None:
    python = venv.base_python()
    state["has_python"] = python is not None
    if python:
        venv.write_interpreter(writer, "venv", python)
        state["needs"] += ["venv/bin/python", "venv/pyvenv.cfg"]
    shared = f"../../../trees/{os.path.basename(tree)}"
    tops = set(os.listdir(tree))
    for name in tops - {"bin", "manifest", "scripts", "wheels", "pyvenv.cfg"}:
        writer.symlink(f"venv/{name}", f"{shared}/{name}")
    if "lib64" not in tops:
        writer.symlink("venv/lib64", "lib")

    first_line = venv.shebang(entry + "/venv/bin/python")
    scripts = state["console_scripts"] = wheel.read_scripts(tree)
    programs = state["plain_scripts"] = os.listdir(tree + "/bin") if "bin" in tops else []
    for name in {*scripts, *programs}:
        path, source = f"venv/bin/{name}", f"{tree}/bin/{name}"
        if os.path.lexists(f"{writer.root}/{path}"):
            continue
        if name in scripts:
            writer.write_text(path, venv.console_script(first_line, scripts[name]), is_executable=True)
            continue
        text = venv.with_interpreter(source, first_line) if os.path.isfile(source) else None
        if text is None:
            writer.symlink(path, f"../{shared}/bin/{name}")
        else:
            writer.write(path, [text], is_executable=True)

    site_packages = state["site_packages"] = f"venv/{wheel.SITE_PACKAGES}"
    names = state["listings"][site_packages] = listing(f"{tree}/{wheel.SITE_PACKAGES}")
    state["pth_files"] = sorted(n for n in names if n.endswith(".pth") and n[0] != "." and n != CHILD_PTH_NAME)


def shared_namespaces(entry: str, state: State, bundle: Bundle) -> list[str]:
    """The distributions' namespace packages that first-party code has a directory for too."""
    site_packages = f"{entry}/{state['site_packages']}"
    roots = ["", *(root + "/" for root in bundle.settings.get("import_roots", ()))]

    def is_first_party(directory: str) -> bool:
        if bundle.archive:
            return any(any(bundle.archive.names(f"{root}{directory}/")) for root in roots)
        return any(os.path.isdir(f"{entry}/code/{root}{directory}") for root in roots)

    found, pending = [], listing(site_packages)
    while pending:
        directory = pending.pop()
        path = f"{site_packages}/{directory}"
        if os.path.isdir(path) and not os.path.exists(path + "/__init__.py") and is_first_party(directory):
            found.append(directory.replace("/", "."))
            pending += [f"{directory}/{name}" for name in listing(path)]
    return found
