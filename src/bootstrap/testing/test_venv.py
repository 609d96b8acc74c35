"""Gives one run of a test its own `sys.executable`, whose children find the test's code whatever their variables.

It is a few links into the environment that all tests with the same wheels share.
"""

from __future__ import annotations

import marshal
import os
import sys

from .. import OWN, cache, read_state, state, variables
from ..install import entries, venv
from ..install.layout import HERE


def enter(prefix: str, root: str) -> None:
    shared = state.environment
    if not shared:
        return
    # The test may have started `$TEST` again.
    if not os.path.exists(f"{prefix}/{OWN}/state"):
        _write(prefix, shared, root)
    sys.prefix = sys.exec_prefix = prefix
    sys.executable = prefix + "/bin/python"
    if "site" in sys.modules:
        vars(sys.modules["site"])["PREFIXES"] = [prefix]

    # pytest's users come from `uv run`, where `python` means the environment's.
    usual = "prepend" if state.settings["test"]["runner"] == "pytest" else "append"
    position = variables.choice("PEX_VENV_BIN_PATH", usual, ("false", "prepend", "append"))
    if position != "false":
        both = [prefix + "/bin", os.environ.get("PATH") or "/usr/bin:/bin"]
        os.environ["PATH"] = ":".join(both if position == "prepend" else reversed(both))


def share_font_cache() -> None:
    """matplotlib would otherwise list the machine's fonts again in each test's new home, which can take seconds."""
    if state.environment and any(name.startswith("matplotlib-") for name in state.settings["distributions"]):
        directory = f"{state.environment}/../../{cache.TEST_FILES}/matplotlib-{os.path.basename(state.environment)}"
        os.environ.setdefault("MPLCONFIGDIR", os.path.normpath(directory))


def _write(prefix: str, shared: str, root: str) -> None:
    described = {**read_state(shared), "settings": state.settings, "test_root": root, "shared_environment": shared}
    writer = entries.Writer(prefix)
    for name in set(os.listdir(shared)) - {"bin", OWN, "manifest", cache.USERS[1:]}:
        writer.symlink(name, f"{shared}/{name}")
    for name in ("boot", "code"):
        writer.symlink(f"{OWN}/{name}", f"{shared}/{OWN}/{name}")
    for name in HERE.interpreter_names:
        writer.symlink(f"bin/{name}", os.readlink(f"{shared}/bin/{name}"))
    tree = entries.tree_of(shared) if described["plain_scripts"] else ""
    venv.write_scripts(writer, HERE, described, prefix, tree)
    writer.write(f"{OWN}/state", [marshal.dumps(described)])
