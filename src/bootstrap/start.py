"""The steps from a started interpreter to the program's entry point."""

import sys

from . import (
    CACHE_TAG,
    READ_WHOLE_LIMIT,
    Bundle,
    IncompatibleInterpreter,
    PexError,
    entry,
    report,
    search_path,
    state,
    variables,
)
from .variables import LaunchContext, is_on, values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from . import Settings


def start(bundle: Bundle, has_stub: bool = False) -> None:
    launch = LaunchContext(has_stub)
    try:
        try:
            program = prepare(bundle, launch)
        except IncompatibleInterpreter as reason:
            from .relaunch import try_next_interpreter

            try_next_interpreter(bundle, str(reason), launch)
    except PexError as error:
        raise report(error) from None
    run(program)


def prepare(bundle: Bundle, launch: LaunchContext) -> "Callable[[], object]":
    variables.load(bundle.path)
    host = search_path.remove_host_paths()
    if "installed" in bundle.settings:
        from .installed import adopt_settings

        adopt_settings(bundle)
    elif "PEX_PYTHON" in values or "PEX_PYTHON_PATH" in values:
        from .relaunch import switch_to_chosen_python

        switch_to_chosen_python(bundle, launch)
    settings = bundle.settings
    state.set_pex(bundle.path, settings)
    state.set_code(bundle.path, bundle.archive)

    if launch.is_direct and settings.get("inject_python_args"):
        from .relaunch import relaunch

        relaunch(bundle, [], sys.argv[1:], launch)
    if is_on("PEX_TOOLS"):
        from .tools import run_for_pex

        raise SystemExit(run_for_pex(bundle, launch))
    if settings.get("interpreter_constraints") or settings.get("stripped"):
        from .constraints import check_interpreter

        check_interpreter(settings)
    if "embedded_python" in settings:
        from .cache import mark_python_in_use

        mark_python_in_use(settings["embedded_python"])

    plan = None
    if settings.get("test") == {"runs_plans": True}:
        loaded = set(sys.modules)
        from .testing.plan import adopt_plan

        plan = adopt_plan(bundle, loaded)
    program = choose_program(settings)
    if program is None:
        from .interpreter_mode import program_from_arguments

        program = program_from_arguments(bundle, launch)
    set_up_imports(bundle, host)
    entry.set_up_process(settings)
    if plan:
        plan.enter()
    if state.is_instrumented():
        from .instrumentation import instrumented

        return instrumented(program)
    return program


def set_up_imports(bundle: Bundle, host: search_path.Host) -> None:
    settings = bundle.settings
    bundles = [bundle]
    for path in [*settings.get("pex_paths", ()), *variables.paths("PEX_PATH")]:
        from .open_pex import open_bundle

        try:
            bundles.append(open_bundle(path))
        except OSError as error:
            raise PexError(f"cannot merge `{path}`: {error.strerror}; check `PEX_PATH`") from None
    outside = search_path.external_paths(host, settings)
    real_files = not settings.get("zip_safe", True) or is_on("PEX_EXPLODE") or not entry.main_has_a_name(settings)
    is_large = bundle.archive is not None and bundle.archive.size > READ_WHOLE_LIMIT
    has_distributions = settings.get("distributions") or bundle.wheel_files is not None
    try:
        if "installed" in settings:
            from .installed import enter_installed

            enter_installed(bundles, outside)
        elif real_files or is_large or len(bundles) > 1 or has_distributions or not bundle.archive:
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


def choose_program(settings: "Settings") -> "Callable[[], object] | None":
    """The program, or None if the pex is to act as `python`."""
    if is_on("PEX_INTERPRETER"):
        return None
    module, script = values.get("PEX_MODULE"), values.get("PEX_SCRIPT")
    if module and script:
        raise PexError("`PEX_MODULE` and `PEX_SCRIPT` are both set; unset one")
    if not module and not script:
        module, script = settings.get("entry_point"), settings.get("script")
        if module or script or "main" in settings:
            entry.inject_arguments(settings)
        if "main" in settings:
            return lambda: entry.run_main(settings)
    if script:
        from .programs import run_script

        return lambda: run_script(script)
    if module:
        from .programs import run_entry_point

        return lambda: run_entry_point(module)
    return None


def run(program: "Callable[[], object]") -> None:
    try:
        if "PEX_PROFILE_FILENAME" in values or is_on("PEX_PROFILE"):
            from .programs import run_profiled

            result = run_profiled(program)
        else:
            result = program()
    except SystemExit:
        raise
    except BaseException as error:
        from .uncaught import prepare_to_show

        # Raising it again leaves the exit status, death by SIGINT and `-i` to Python.
        prepare_to_show(error)
        raise
    if result is not None:
        raise SystemExit(result)
