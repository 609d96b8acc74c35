"""Facts about the pex that this process runs. Only this module assigns them, before the program starts."""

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


def is_instrumented() -> bool:
    """Whether a debugger or a coverage run may want to follow this process."""
    return "debugger" in settings or b"PLZ_COVERAGE_DIR" in posix.environ


def set_pex(path: str, pex_info: "Settings") -> None:
    global pex, settings
    pex, settings = path, pex_info


def set_code(root: str, source: "Archive | None") -> None:
    global code_root, archive
    code_root, archive = root, source


def set_distributions(directory: str, entry: "str | None", scripts: "dict[str, str]", others: "list[str]") -> None:
    global site_packages, environment, console_scripts, plain_scripts
    site_packages, environment, console_scripts, plain_scripts = directory, entry, scripts, others
