"""Runs a pex that has been installed outside the cache: by `PEX_TOOLS=1 app.pex venv`, or into an image.

Such a place is laid out like an environment in the cache, but is never locked, repaired or written to.
"""

from . import CACHE_TAG, Bundle, PexError, read_state
from .environment import enter_as_parent

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .search_path import ExternalPaths


def adopt_settings(bundle: Bundle) -> None:
    """The launcher only names the installation's directory, so this reads the settings from there."""
    prefix = bundle.settings["installed"]
    try:
        bundle.state = read_state(prefix)
    except (OSError, EOFError, ValueError, TypeError):
        raise PexError(f"`{prefix}/plzpex/state` is missing or damaged; install the program there again") from None
    if bundle.state["cache_tag"] != CACHE_TAG:
        raise PexError(f"`{prefix}` is for {bundle.state['cache_tag']}, not {CACHE_TAG}; install the program again")
    bundle.settings = bundle.state["settings"]


def enter_installed(bundles: "list[Bundle]", outside: "ExternalPaths") -> None:
    bundle = bundles[0]
    if len(bundles) > 1:
        raise PexError(f"cannot merge `{bundles[1].path}` into an installed pex; unset `PEX_PATH`")
    enter_as_parent(bundle.settings["installed"], bundle.state, bundle, outside)
