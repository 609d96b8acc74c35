"""Where things go in a virtual environment."""

from __future__ import annotations

import sys

from .. import CACHE_TAG, OWN


class Layout:
    """For one version of Python, such as `3.12` or the free-threaded `3.13t`."""

    def __init__(self, version: str, cache_tag: str | None = None) -> None:
        self.version, self.minor_version = version, version.rstrip("t")
        self.cache_tag = cache_tag or f"cpython-{self.minor_version.replace('.', '')}"
        self.site_packages = f"lib/python{version}/site-packages"
        self.interpreter_names = ("python", "python3", f"python{self.minor_version}")
        # Sorts first, so that the other `.pth` files find the pex set up. The parent process does not read it.
        self.child_pth = f"{self.site_packages}/!plzpex.pth"
        self._places = {
            "site-packages": f"{self.site_packages}/",
            "prefix": "",
            "headers": f"include/site/python{version}/",
        }

    def place_of(self, path: str) -> str | None:
        """Where a file of an unpacked wheel goes. None if it would replace one of ours."""
        kind, _, below = path.partition("/")
        if kind == "prefix":
            top, _, name = below.partition("/")
            is_ours = top in (OWN, "manifest", "scripts", "wheels", "pyvenv.cfg", "pex")
            if is_ours or (top == "bin" and name in self.interpreter_names):
                return None
        return self._places[kind] + below if kind in self._places else None


# The layout for the running interpreter.
HERE = Layout(f"3.{sys.version_info[1]}{'t' if 't' in sys.abiflags else ''}", CACHE_TAG)
