"""Works out the state of an environment: all that a warm start has to know about it."""

from __future__ import annotations

import marshal

from .. import OWN
from .entries import Writer
from .layout import Layout
from .zips import Contents

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection

    from .. import Settings, VenvState

# Has no back references, so equal values give equal bytes.
MARSHAL_VERSION = 2


def describe(
    pex: str, settings: Settings, code: Contents, layout: Layout, paths: Collection[str], scripts: dict[str, str]
) -> VenvState:
    """`paths` are the distributions' files, from the environment's root, and `scripts` their console scripts."""
    inside = layout.site_packages + "/"
    importable = {path[len(inside) :] for path in paths if path.startswith(inside) and path != layout.child_pth}
    return {
        "pex": pex,
        "settings": settings,
        "cache_tag": layout.cache_tag,
        "site_packages": layout.site_packages,
        "console_scripts": scripts,
        "plain_scripts": sorted(path[4:] for path in paths if path.startswith("bin/")),
        "pth_files": sorted(
            name for name in importable if name.endswith(".pth") and "/" not in name and name[0] != "."
        ),
        "has_sitecustomize": bool(importable & {"sitecustomize.py", "sitecustomize/__init__.py"}),
        "namespaces": shared_namespaces(importable, code),
        "has_python": True,
        # Paths from outside the pex, to be searched first and last.
        "outside": ([], []),
        # The directory and settings of each pex that is merged in.
        "merged": [],
        # The trailer of the archive, if `code` is a copy of its front.
        "trailer": None,
        # What a start checks: the names in some directories, and some paths.
        "listings": {},
        "needs": [],
    }


def write(writer: Writer, state: VenvState) -> None:
    writer.write(f"{OWN}/state", [marshal.dumps(state, MARSHAL_VERSION)])


def shared_namespaces(importable: set[str], code: Contents) -> list[str]:
    """The distributions' namespace packages that first-party code has a directory for too."""
    roots = ["", *(root + "/" for root in code.bundle.settings.get("import_roots", ()))]
    found, pending = [], [""]
    while pending:
        parent = pending.pop()
        below = (path[len(parent) :].partition("/") for path in importable if path.startswith(parent))
        for directory in sorted({parent + name for name, slash, _ in below if slash}):
            is_namespace = f"{directory}/__init__.py" not in importable
            if is_namespace and any(code.has_directory(root + directory) for root in roots):
                found.append(directory.replace("/", "."))
                pending.append(directory + "/")
    return found
