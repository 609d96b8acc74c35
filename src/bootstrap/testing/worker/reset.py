"""Gives a forked test what the standard library and NumPy would have worked out in a process of its own."""

from __future__ import annotations

import os
import sys
from typing import Any, Mapping

from .. import socket_folder


def reset_modules(modules: Mapping[str, Any]) -> None:
    """Python itself seeds `random` again after a fork."""
    if "tempfile" in modules:
        modules["tempfile"].tempdir = None
    if "site" in modules:
        vars(modules["site"]).update(USER_BASE=None, USER_SITE=None, PREFIXES=[sys.prefix])
    if "sysconfig" in modules:
        fresh = {"_CONFIG_VARS": None, "_CONFIG_VARS_INITIALIZED": False}
        vars(modules["sysconfig"]).update(fresh, _PREFIX=sys.prefix, _EXEC_PREFIX=sys.prefix)
    if "multiprocessing.process" in modules:
        modules["multiprocessing.process"].ORIGINAL_DIR = os.getcwd()
        modules["multiprocessing.process"].current_process().authkey = os.urandom(32)
    if "multiprocessing.spawn" in modules:
        modules["multiprocessing.spawn"].set_executable(sys.executable)
    if "multiprocessing.util" in modules:
        socket_folder.shorten(modules["multiprocessing.util"])
    if "numpy.random" in modules:
        modules["numpy.random"].seed()
