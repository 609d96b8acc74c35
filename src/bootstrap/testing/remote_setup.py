"""Installs a test's wheels as the output of an action, for remote workers that keep nothing between tests."""

from __future__ import annotations

import os
import py_compile
import sys
from contextlib import suppress

from .. import state
from ..install import entries
from ..install.layout import HERE
from ..install.tree import usable_cores


def export_tree(destination: str) -> int:
    """Returns the exit status."""
    os.rename(entries.tree_of(str(state.environment)), destination)
    paths = entries.read_manifest(destination) or {}
    sources = [path for path in paths if path.startswith(HERE.site_packages) and path.endswith(".py")]
    os.chdir(destination)
    cores, workers = usable_cores(), []
    for share in range(cores):
        workers.append(os.fork())
        if workers[-1] == 0:
            _compile_and_exit(sources[share::cores])
    return int(any([os.waitpid(each, 0)[1] for each in workers]))


def _compile_and_exit(paths: list[str]) -> None:
    """A worker gives its inputs new times, so the bytecode must not depend on them."""
    sys.stderr = None  # An installer shows no warnings from compiling either.
    for path in paths:
        with suppress(py_compile.PyCompileError):
            py_compile.compile(path, doraise=True, invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH)
    os._exit(0)
