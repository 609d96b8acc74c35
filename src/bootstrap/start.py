"""The steps from a started interpreter to the program's entry point."""

import sys

from . import CACHE_TAG, READ_WHOLE_LIMIT, Bundle, PexError, entry, open_bundle, report, running, search_path, variables
from .variables import is_on, values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The preamble's account of the candidates so far, and ours of those that PEX_PYTHON or PEX_PYTHON_PATH name.
SEARCH, CHOSEN = "_PLZ_PEX_SEARCH", "_PLZ_PEX_CHOSEN"


class Misfit(PexError):
    """This interpreter cannot serve the pex. The message continues a sentence whose subject is the interpreter."""


def start(bundle: Bundle) -> None:
    search, chosen = variables.unsetenv(SEARCH), variables.unsetenv(CHOSEN)
    try:
        try:
            program = prepare(bundle, search, chosen)
        except Misfit as reason:
            from .relaunch import hand_over

            hand_over(bundle, str(reason), search, chosen)
    except PexError as error:
        raise report(error) from None
    entry.run(program)


def prepare(bundle: Bundle, search: "str | None", chosen: "str | None") -> "Callable[[], object]":
    settings = running.settings = bundle.settings
    running.pex = running.code_root = bundle.path
    running.archive = bundle.archive
    variables.load(bundle.path)
    host = search_path.leave_host()

    if chosen is None and ("PEX_PYTHON" in values or "PEX_PYTHON_PATH" in values):
        from .relaunch import use_chosen_python

        use_chosen_python(bundle, "")
    if search is None and chosen is None and settings.get("inject_python_args"):
        from .relaunch import relaunch

        relaunch(bundle, [], sys.argv[1:], search, chosen)
    if is_on("PEX_TOOLS"):
        from .tools import run_tool

        raise SystemExit(run_tool(bundle, search or chosen))
    if settings.get("interpreter_constraints") or settings.get("stripped"):
        from .constraints import check_interpreter

        check_interpreter(settings)

    program = entry.choose(settings)
    if program is None:
        from .interpreter_mode import program_from_arguments

        program = program_from_arguments(bundle, search, chosen)
    set_up_imports(bundle, host)
    entry.set_up_process(settings)
    return program


def set_up_imports(bundle: Bundle, host: search_path.Host) -> None:
    settings = bundle.settings
    bundles = [bundle]
    for path in [*settings.get("pex_paths", ()), *variables.paths("PEX_PATH")]:
        try:
            bundles.append(open_bundle(path))
        except OSError as error:
            raise PexError(f"cannot merge `{path}`: {error.strerror}; check `PEX_PATH`") from None
    outside = search_path.outside_paths(host, settings)
    real_files = not settings.get("zip_safe", True) or is_on("PEX_EXPLODE") or not entry.main_has_a_name(settings)
    is_large = bundle.archive is not None and bundle.archive.trailer[1] + bundle.archive.trailer[2] > READ_WHOLE_LIMIT
    try:
        if real_files or is_large or len(bundles) > 1 or settings.get("distributions") or not bundle.archive:
            from .environment import enter

            # Python keeps bytecode only for real files, and would otherwise compile the archive at every start.
            enter(bundles, real_files or CACHE_TAG not in settings["bytecode"] or not bundle.archive, outside)
        else:
            search_path.arrange([(bundle.path, settings)], outside)
    finally:
        for each in bundles:
            if each.file:
                each.file.close()
    sys.path[:0] = outside.python_path_first
    sys.path += outside.python_path_last
