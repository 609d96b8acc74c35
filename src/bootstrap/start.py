"""The steps from a started interpreter to the program's entry point."""

import sys

from . import CACHE_TAG, READ_WHOLE_LIMIT, Bundle, PexError, entry, report, running, search_path, variables
from .variables import is_on, values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SEARCH, CHOSEN = "PLZ_PEX_SEARCH", "PLZ_PEX_CHOSEN"


class Misfit(PexError):
    """This interpreter cannot serve the pex. The message continues a sentence whose subject is the interpreter."""


class Arrival:
    """How this interpreter came to be started."""

    def __init__(self, has_stub: bool) -> None:
        # The preamble's report on the candidates so far, and ours on those that PEX_PYTHON or PEX_PYTHON_PATH name.
        self.search, self.chosen = variables.unsetenv(SEARCH), variables.unsetenv(CHOSEN)
        # Whether the caller started Python, which then has the caller's options and not the pex's.
        self.is_direct = not has_stub and self.search is None and self.chosen is None


def start(bundle: Bundle, has_stub: bool = False) -> None:
    arrival = Arrival(has_stub)
    try:
        try:
            program = prepare(bundle, arrival)
        except Misfit as reason:
            from .relaunch import hand_over

            hand_over(bundle, str(reason), arrival)
    except PexError as error:
        raise report(error) from None
    entry.run(program)


def prepare(bundle: Bundle, arrival: Arrival) -> "Callable[[], object]":
    variables.load(bundle.path)
    host = search_path.leave_host()
    if "installed" in bundle.settings:
        from .installed import adopt_settings

        adopt_settings(bundle)
    elif "PEX_PYTHON" in values or "PEX_PYTHON_PATH" in values:
        from .relaunch import switch_to_chosen_python

        switch_to_chosen_python(bundle, arrival)
    settings = running.settings = bundle.settings
    running.pex = running.code_root = bundle.path
    running.archive = bundle.archive

    if arrival.is_direct and settings.get("inject_python_args"):
        from .relaunch import relaunch

        relaunch(bundle, [], sys.argv[1:], arrival)
    if is_on("PEX_TOOLS"):
        from .tools import run_for_pex

        raise SystemExit(run_for_pex(bundle, arrival))
    if settings.get("interpreter_constraints") or settings.get("stripped"):
        from .constraints import check_interpreter

        check_interpreter(settings)
    if "embedded_python" in settings:
        from .cache import hold_embedded_python

        hold_embedded_python(settings["embedded_python"])

    program = entry.choose(settings)
    if program is None:
        from .interpreter_mode import program_from_arguments

        program = program_from_arguments(bundle, arrival)
    set_up_imports(bundle, host)
    entry.set_up_process(settings)
    if running.is_observed():
        from .observers import observed

        return observed(program)
    return program


def set_up_imports(bundle: Bundle, host: search_path.Host) -> None:
    settings = bundle.settings
    bundles = [bundle]
    for path in [*settings.get("pex_paths", ()), *variables.paths("PEX_PATH")]:
        from .opening import open_bundle

        try:
            bundles.append(open_bundle(path))
        except OSError as error:
            raise PexError(f"cannot merge `{path}`: {error.strerror}; check `PEX_PATH`") from None
    outside = search_path.outside_paths(host, settings)
    real_files = not settings.get("zip_safe", True) or is_on("PEX_EXPLODE") or not entry.main_has_a_name(settings)
    is_large = bundle.archive is not None and bundle.archive.size > READ_WHOLE_LIMIT
    try:
        if "installed" in settings:
            from .installed import enter_installed

            enter_installed(bundles, outside)
        elif real_files or is_large or len(bundles) > 1 or settings.get("distributions") or not bundle.archive:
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
