"""Spares pytest the work that is the same for every test. This uses its private parts, so each is checked first."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import pytest

from ... import state
from .. import code_cache, hooks

_rewrite: Any = import_module("_pytest.assertion.rewrite")
_configuration: Any = import_module("_pytest.config")

# A worker's configuration, with the built-in plugins registered. Each fork uses its copy once.
_prepared: list[Any] = []
# The modules of the installed plugins.
plugin_modules: set[str] = set()
# The import hook by which a worker rewrites the assertions of those modules.
worker_hook: Any = None


def install() -> None:
    _keep_rewritten_code()
    if _prepared:
        _use_prepared_configuration()


def _keep_rewritten_code() -> None:
    needed = ("_rewrite_test", "_read_pyc", "try_makedirs")
    if code_cache.covers(pytest.__file__) or not all(hasattr(_rewrite, name) for name in needed):
        return
    rewrite_test, read_pyc, try_makedirs = (getattr(_rewrite, name) for name in needed)

    def rewrite_once(path: Any, config: Any) -> Any:
        __tracebackhide__ = True
        if not code_cache.covers(str(path)):
            return rewrite_test(path, config)
        # A plugin may change how assertions are rewritten, so all the distributions count.
        compiler = f"{state.site_packages} {config and config.getini('enable_assertion_pass_hook')}"
        return os.stat(path), code_cache.cached_code(str(path), compiler, lambda: rewrite_test(path, config)[1])

    _rewrite._rewrite_test = rewrite_once
    _rewrite._read_pyc = lambda path, *rest: None if code_cache.covers(str(path)) else read_pyc(path, *rest)
    _rewrite.try_makedirs = lambda path: not code_cache.covers(str(path)) and try_makedirs(path)


class _DefaultSettings:
    """What the rewriting hook asks of a configuration."""

    def getini(self, name: str) -> Any:
        return [] if name == "python_files" else False


class _Installed:
    """A distribution whose metadata has been read."""

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        self.entry_points = distribution.entry_points
        if any(each.group == "pytest11" for each in self.entry_points):
            self.files, self.metadata = distribution.files, distribution.metadata

    def __getattr__(self, name: str) -> Any:
        return getattr(self._distribution, name)


def _blank_configuration() -> tuple[Any, dict[str, Any]]:
    """What `pytest.main` starts with, and the options with which it asks for that, which depend on its version."""
    get_config = _configuration.get_config

    class Made(BaseException):
        pass

    def stop_early(args: Any, plugins: Any, **options: Any) -> None:
        raise Made(get_config(args, plugins, **options), options)

    _configuration.get_config = stop_early
    try:
        pytest.main([])
    except Made as made:
        return made.args[0], made.args[1]
    finally:
        _configuration.get_config = get_config
    raise RuntimeError("this version of pytest cannot be prepared for forks")


def _keep_option_parser(parser: Any) -> None:
    """Before version 9, pytest builds a new `argparse` parser for each of its five looks at the command line."""
    if not hasattr(parser, "_getparser"):
        return

    def current_options() -> dict[object, tuple[list[str], dict[str, Any]]]:
        groups = [*parser._groups, parser._anonymous]
        return {each: (each.names(), dict(each.attrs())) for group in groups for each in group.options}

    build = parser._getparser
    built, held = build(), current_options()

    def extended() -> Any:
        options = current_options()
        if not held.items() <= options.items():
            return build()  # A plugin has changed or removed an option.
        for option, (names, attributes) in options.items():
            if option not in held:
                built.add_argument(*names, **attributes)
        held.update(options)
        built.extra_info = parser.extra_info
        return built

    parser._getparser = extended


def _narrow_searches() -> None:
    """For each session, pytest looks at every name in its own plugins, to find their fixtures and hooks."""
    modules = [module for name, module in sys.modules.items() if name.startswith(("_pytest.", "_plzpex.testing."))]
    classes = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    holders = [*modules, *(each for each in classes if each.__module__.startswith(("_pytest.", "_plzpex.")))]
    fixtures = {
        each: [name for name in dir(each) if _may_be_fixture(getattr(each, name, None))] for each in set(holders)
    }

    def holder_of(plugin: object) -> Any:
        return plugin if isinstance(plugin, (type, type(sys))) else type(plugin)

    def fixture_names(plugin: object) -> list[str]:
        known = fixtures.get(holder_of(plugin))
        return dir(plugin) if known is None else known

    def hook_names(plugin: object) -> list[str]:
        return [name for name in dir(plugin) if holder_of(plugin) not in fixtures or name.startswith("pytest_")]

    # A module's own global hides the built-in function, for that module alone.
    vars(import_module("_pytest.fixtures"))["dir"] = fixture_names
    vars(import_module("pluggy._manager"))["dir"] = hook_names


def _may_be_fixture(value: object) -> bool:
    return "Fixture" in type(value).__name__ or "_pytestfixturefunction" in getattr(value, "__dict__", ())


def prepare_for_forks() -> None:
    global worker_hook
    from importlib import metadata

    installed = [_Installed(each) for each in metadata.distributions()]
    files = [str(file) for each in installed for file in vars(each).get("files") or ()]
    plugin_modules.update(_configuration._iter_rewritable_modules(files))
    _narrow_searches()
    _prepared[:] = *_blank_configuration(), installed
    _keep_option_parser(_prepared[0]._parser)

    defaults: Any = _DefaultSettings()
    defaults.stash = defaults._store = _Trace()
    worker_hook = _rewrite.AssertionRewritingHook(defaults)
    worker_hook._must_rewrite.update(plugin_modules)


class _Trace:
    """Stands in for the state of pytest's assertion plugin, wherever it is looked up."""

    def __getitem__(self, key: object) -> _Trace:
        return self

    def trace(self, text: str) -> None:
        pass


def _use_prepared_configuration() -> None:
    from importlib import metadata

    config, usual_options, installed = _prepared
    get_config, distributions = _configuration.get_config, metadata.distributions
    hook_class = _rewrite.AssertionRewritingHook
    mark_rewrite = hook_class.mark_rewrite

    def prepared(args: Any = None, plugins: Any = None, **options: Any) -> Any:
        _configuration.get_config = get_config
        if options != usual_options or any("no:" in each or each in ("-h", "--help") for each in args):
            return get_config(args, plugins, **options)
        config.invocation_params = type(config.invocation_params)(args=args, plugins=plugins, dir=Path.cwd())
        return config

    def known_distributions(**options: Any) -> Any:
        caller = sys._getframe(1).f_globals.get("__name__", "")
        is_plugin_search = not options and caller.startswith(("_pytest.config", "pluggy."))
        if caller.startswith("pluggy."):
            vars(metadata)["distributions"] = distributions
        return installed if is_plugin_search and not _has_staged_metadata() else distributions(**options)

    def marking(self: Any, *names: str) -> Any:
        hooks.listener.will_rewrite(tuple(name for name in names if not _is_in_plugin(name)))
        return mark_rewrite(self, *names)

    _configuration.get_config = prepared
    vars(metadata)["distributions"] = known_distributions
    hook_class.mark_rewrite = marking


def _is_in_plugin(name: str) -> bool:
    return name in plugin_modules or ("." in name and _is_in_plugin(name.rpartition(".")[0]))


def _has_staged_metadata() -> bool:
    folders = [path for path in sys.path if f"{path}/".startswith(state.code_root + "/") and os.path.isdir(path)]
    return any(name.endswith((".dist-info", ".egg-info")) for path in folders for name in os.listdir(path))
