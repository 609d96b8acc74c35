"""Compiles, on all cores, the newly unpacked modules that a program is about to import.

Python would compile them one by one, which is most of a first run. Compiling whole wheels would take several times as
long, so this follows the imports that lie outside any function. A wrong guess costs only time.
"""

from __future__ import annotations

import contextlib
import gc
import os
import re
import sys
from importlib.machinery import SourceFileLoader

from .. import Bundle, variables
from .layout import HERE
from .tree import usable_cores

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Container, Iterator

# Less source than this is compiled in the time that another process takes to start.
BYTES_FOR_A_WORKER = 200_000

# A run of unindented imports begins a block too, so the nearest such line before an import tells where it stands.
BLOCK = re.compile(rb"\n(?:import|from|try|else|if|with)\b(?! +(?:\w+\.)?TYPE_CHECKING| __name__).*(?:\n[ )\n].*)*")
IMPORT = re.compile(rb"\n {0,4}(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)")


def imported_names(source: bytes, package: str) -> Iterator[str]:
    """Also the names that `from` takes out of a module, since they may be modules too."""
    for block in BLOCK.findall(b"\n" + source):
        for origin, listed in IMPORT.findall(block):
            base = origin.decode().lstrip(".")
            dots = len(origin) - len(base)
            if dots:
                base = ".".join(filter(None, [package.rsplit(".", dots - 1)[0], base]))
            for item in re.sub(rb"#.*|[()]", b"", listed).decode("latin-1").split(","):
                yield from (f"{base}.{name}" if base else name for name in item.split()[:1])


def entry_modules(bundle: Bundle, console_scripts: dict[str, str]) -> list[str]:
    settings, chosen = bundle.settings, variables.values
    script = chosen.get("PEX_SCRIPT") or settings.get("script", "")
    reference = chosen.get("PEX_MODULE") or console_scripts.get(script) or settings.get("entry_point")
    if settings.get("test", {}).get("runner") == "pytest":
        return ["pytest"]
    if reference:
        return [reference.partition(":")[0] + ("" if ":" in reference else ".__main__")]
    return [settings["main"].rpartition(".py")[0].replace("/", ".")] if "main" in settings else []


def modules_to_compile(bundle: Bundle, pending: list[str], tree: str, unpacked: Container[str]) -> dict[str, int]:
    """The size of each source file in the tree that importing the `pending` modules leads to."""
    settings = bundle.settings
    roots = ["", *(root + "/" for root in settings.get("import_roots", ()))]
    aliases = [name + "." for name in (settings.get("module_dir"), *settings.get("distribution_packages", ())) if name]
    sizes = {}

    def read(path: str) -> bytes | None:
        for root in roots if bundle.archive else ():
            source = bundle.archive and bundle.archive.read(root + path)
            if source:
                return source
        if f"{HERE.site_packages}/{path}" not in unpacked:
            return None
        with open(f"{tree}/{HERE.site_packages}/{path}", "rb") as file:
            source = file.read()
        sizes[file.name] = len(source)
        return source

    seen = {""}
    while pending:
        name = pending.pop()
        if name in seen:
            continue
        seen.add(name)
        parent, stem = name.rpartition(".")[0], name.replace(".", "/")
        pending += [parent, *(name[len(alias) :] for alias in aliases if name.startswith(alias))]
        for path, package in ((stem + "/__init__.py", name), (stem + ".py", parent)):
            pending += imported_names(read(path) or b"", package)
    return sizes


def compile_and_exit(paths: list[str]) -> None:
    try:
        gc.disable()
        sys.dont_write_bytecode = False
        sys.stderr = None  # An installer shows no warnings from compiling either.
        for path in paths:
            with contextlib.suppress(Exception):
                SourceFileLoader("", path).get_code("")
    finally:
        os._exit(0)


def precompile(bundle: Bundle, tree: str, unpacked: Container[str], console_scripts: dict[str, str]) -> None:
    # Under a prefix, bytecode is kept by its source's path, and the program will see these files under another.
    if usable_cores() < 2 or sys.pycache_prefix or variables.is_on("PEX_INTERPRETER"):
        return
    workers = []
    with contextlib.suppress(OSError):
        sizes = modules_to_compile(bundle, entry_modules(bundle, console_scripts), tree, unpacked)
        count = min(usable_cores(), sum(sizes.values()) // BYTES_FOR_A_WORKER)
        largest_first = sorted(sizes, key=sizes.__getitem__, reverse=True)
        for share in range(count if count > 1 else 0):
            workers.append(os.fork())
            if workers[-1] == 0:
                compile_and_exit(largest_first[share::count])
    if workers:
        variables.log(f"compiling {len(sizes)} modules")
    for worker in workers:
        with contextlib.suppress(ChildProcessError):
            os.waitpid(worker, 0)
