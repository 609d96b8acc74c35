"""Facts about the pex that this process runs. They are set before any of the program's code is imported."""

import posix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Archive, Settings

# The object in PEX-INFO.
settings: "Settings" = {}
# The real path of the pex.
pex = ""
# The import path of first-party code: the pex itself, or a directory.
code_root = ""
# What serves `code_root`, unless that is a directory.
archive: "Archive | None" = None
# The directory of the distributions, if there is one.
site_packages: "str | None" = None
# The pex's entry in the cache, if it has one.
environment: "str | None" = None
# The distributions' console scripts with their entry points, and the names of their other programs.
console_scripts: "dict[str, str]" = {}
plain_scripts: "list[str]" = []
# Set when an extension module could not be loaded for want of a place to unpack it.
native_refusal: "str | None" = None


def is_observed() -> bool:
    """Whether a debugger or a coverage run may want to follow this process."""
    return "debugger" in settings or b"PLZ_COVERAGE_DIR" in posix.environ
