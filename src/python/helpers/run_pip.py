"""Runs pip, from the wheel that `venv` uses if this interpreter has none installed."""

import glob
import os
import runpy
import sys
import sysconfig
from importlib.util import find_spec
from typing import List

NO_PIP = 86


def bundled_wheels() -> List[str]:
    folders = [
        sysconfig.get_config_var("WHEEL_PKG_DIR"),
        os.path.join(sysconfig.get_path("stdlib"), "ensurepip/_bundled"),
    ]
    return [path for folder in folders if folder for path in sorted(glob.glob(glob.escape(folder) + "/pip-*.whl"))]


if __name__ == "__main__":
    if find_spec("pip") is None:
        wheels = bundled_wheels()
        if not wheels:
            sys.exit(NO_PIP)
        sys.path.insert(0, wheels[-1])
    runpy.run_module("pip", run_name="__main__", alter_sys=True)
