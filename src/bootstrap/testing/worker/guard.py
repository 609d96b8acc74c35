"""Watches a test's imports, from its fork until its first case.

Preloaded modules stay hidden until the test imports them. At that moment, the guard checks that importing them afresh
would have given the same result. At the end, it checks that the test has imported all that was preloaded.
"""

from __future__ import annotations

import builtins
import importlib._bootstrap as import_system  # type: ignore[import-not-found, unused-ignore]
import os
import sys
import warnings
from collections.abc import Callable
from time import perf_counter
from types import ModuleType
from typing import Any, NoReturn

from ... import state
from .. import hooks
from ..source_tree import importable_names
from .history import LEAST_COST_SECONDS, Costs
from .preload import Preloaded, Step, as_import_system
from .reset import reset_modules

# Libraries such as gevent and freezegun patch these without the test importing them.
_OFTEN_PATCHED = ("builtins", "datetime", "os", "select", "socket", "ssl", "subprocess", "sys", "threading", "time")
# Runners replace these for every test, and the standard library fills in the rest when they are first used.
_EXPECTED_CHANGES = {"stdin", "stdout", "stderr", "breakpointhook", "excepthook", "unraisablehook", "set_trace"}
_EXPECTED_CHANGES |= {"filters", "showwarning", "tempdir", "argv", "path", "meta_path", "last_value", "last_type"}
_EXPECTED_CHANGES |= {"altzone", "daylight", "timezone", "tzname"}
# No native library reads these as it is loaded. scikit-learn sets the last two, for OpenMP's first parallel region.
_LATE_VARIABLES = ("PYTEST_", "COV_CORE_", "COVERAGE_", "PLZ_", "DJANGO_", "KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK")


class Guard(hooks.Listener):
    def __init__(
        self,
        preloaded: Preloaded,
        native_variables_differ: bool,
        on_conflict: Callable[[list[str], bool], NoReturn],
        on_done: Callable[[list[str], Costs], None],
    ) -> None:
        """`on_conflict` gets the imports that cannot be relied on, and whether that holds for all later ones too."""
        self._steps = preloaded.steps
        self._shown = 0
        self._step_of, self._zygote_path = preloaded.step_of, preloaded.search_path
        self._just_checked = ""
        # The steps whose import the test has not asked for yet.
        self._awaited = {step.name: step for step in self._steps}
        self._on_conflict, self._on_done = on_conflict, on_done
        self._process = os.getpid()
        self._is_active = True

        self._runner_modules = preloaded.visible
        self._imports: list[str] = []
        self._costs: Costs = {}
        self._variables = dict(os.environ)
        self._native_variables_differ = native_variables_differ
        self._finders = list(sys.meta_path)
        self._listings: dict[str, set[str]] = {}
        self._snapshots: dict[str, dict[str, Any]] = {}
        self._builtin_names = set(vars(builtins))
        for name in _OFTEN_PATCHED:
            self._watch(name)

    def start(self) -> None:
        usual_import, find_and_load = builtins.__import__, vars(import_system)["_find_and_load"]

        def guarded_import(
            name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
        ) -> Any:
            module = usual_import(name, globals, locals, fromlist, level)
            # Most statements ask for what the runner has loaded, and some run thousands of times.
            may_be_new = level or name not in self._runner_modules or (fromlist and hasattr(module, "__path__"))
            if self._is_active and (may_be_new or self._is_first_party(globals)):
                self._after_statement(getattr(module, "__name__", name) if level else name, fromlist, globals)
            return module

        def guarded_load(name: str, *rest: Any) -> Any:
            if not self._is_active:
                return find_and_load(name, *rest)
            self._before_load(name)
            mark, started, is_new = len(self._imports), perf_counter(), name not in sys.modules
            module = find_and_load(name, *rest)
            if is_new and self._is_external(name):
                # What it imported in its turn comes with it.
                parts = [each for each in dict.fromkeys(self._imports[mark:]) if each in self._costs]
                del self._imports[mark:]
                if perf_counter() - started >= LEAST_COST_SECONDS:
                    self._costs[name] = round(perf_counter() - started, 4), parts
            self._note(name)
            return module

        self._hooks = [(builtins, "__import__", usual_import), (import_system, "_find_and_load", find_and_load)]
        self._own_hooks = as_import_system(guarded_import), as_import_system(guarded_load)
        for (owner, name, _), hook in zip(self._hooks, self._own_hooks):
            setattr(owner, name, hook)
        hooks.listener = self

    def imports_are_done(self) -> None:
        if not self._is_active or os.getpid() != self._process:
            return
        self._is_active = False
        for (owner, name, usual), hook in zip(self._hooks, self._own_hooks):
            if getattr(owner, name) is hook:
                setattr(owner, name, usual)
        if self._awaited:
            self._on_conflict(list(self._awaited), False)
        self._on_done(list(dict.fromkeys(self._imports)), self._costs)

    def will_rewrite(self, names: tuple[str, ...]) -> None:
        culprits = [self._steps[self._step_of[name]].name for name in names if self._is_hidden(name)]
        if culprits:
            self._conflict(culprits, False)

    def _conflict(self, culprits: list[str], spoils_the_rest: bool) -> None:
        self._is_active = False
        self._on_conflict(culprits, spoils_the_rest)

    def _is_hidden(self, name: str) -> bool:
        return self._step_of.get(name, -1) >= self._shown

    def _before_load(self, name: str) -> None:
        if not self._is_hidden(name) or name in sys.modules:
            return
        # A step may use any module of the steps before it.
        end = self._step_of[name] + 1
        due = self._steps[self._shown : end]
        self._check(due)
        self._shown = end
        for step in due:
            # Counting finds a module that the test has put in place of one of these, without touching their pages.
            count = len(sys.modules) + len(step.modules)
            step.show()
            if len(sys.modules) != count:
                self._conflict([step.name], False)
            self._repeat_effects(step)
        for each in _OFTEN_PATCHED:
            self._watch(each)
        self._just_checked = name

    def _is_first_party(self, scope: Any) -> bool:
        return isinstance(scope, dict) and str(scope.get("__file__")).startswith(state.code_root + "/")

    def _after_statement(self, name: str, fromlist: Any, importer: Any) -> None:
        is_first_party = self._is_first_party(importer)
        for each in [name, *(f"{name}.{item}" for item in fromlist or ())]:
            if each in sys.modules:
                self._note(each)
                if is_first_party and self._awaited:
                    self._watch(each)
                    self._watch(each.partition(".")[0])

    def _note(self, name: str) -> None:
        step = self._awaited.pop(name, None)
        if step:
            if self._step_of[next(iter(step.modules))] >= self._shown:
                self._conflict([name], False)  # The test has put a module of its own there.
            if name != self._just_checked:
                self._check([step], is_shown=True)
            self._warn_again(step)
        if name not in self._runner_modules and self._is_external(name):
            self._imports.append(name)

    def _is_external(self, name: str) -> bool:
        """Whether a zygote could import it: it is a distribution's or the standard library's, under its own name."""
        module = sys.modules.get(name)
        spec = getattr(module, "__dict__", {}).get("__spec__")
        if spec is None or spec.name != name or name.startswith("_plzpex"):
            return False
        place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
        return bool(place) and not place.startswith(state.code_root + "/")

    def _watch(self, name: str) -> None:
        module = sys.modules.get(name)
        if name not in self._snapshots and isinstance(module, ModuleType) and self._awaited:
            if name in self._runner_modules or self._is_external(name):
                scope = vars(module).items()
                self._snapshots[name] = {k: v for k, v in scope if k[0] != "_" and k not in _EXPECTED_CHANGES}

    def _check(self, steps: list[Step], is_shown: bool = False) -> None:
        if self._is_patched():
            self._conflict([step.name for step in steps], True)
        changed = {key for key, _ in self._variables.items() ^ os.environ.items()}
        affects_native = self._native_variables_differ or any(not key.startswith(_LATE_VARIABLES) for key in changed)
        first_party = self._first_party_names()
        variables: dict[str, str | None] = dict(os.environ)
        for step in steps:
            # Once a step is shown, the variables that it set itself have their new values.
            read = [key for key in step.variables_read if key in changed or not is_shown]
            if (step.is_native and affects_native) or any(variables.get(k) != step.variables_read[k] for k in read):
                self._conflict([step.name], True)
            variables.update(step.variables_set)
            is_stubbed = any(sys.modules.get(name) for name in step.not_found)
            is_shadowed = not step.searched.isdisjoint(first_party)
            if is_stubbed or is_shadowed or any(map(os.path.exists, step.probed)):
                self._conflict([step.name], False)

    def _is_patched(self) -> bool:
        try:
            for name, snapshot in self._snapshots.items():
                if not snapshot.items() <= vars(sys.modules[name]).items():
                    return True
        except Exception:
            return True  # The module has gone, or a new value cannot even be compared with the old.
        finders = [each for each in sys.meta_path if each not in self._finders]
        has_new_finder = any(not type(each).__module__.startswith("_pytest.") for each in finders)
        return has_new_finder or any(name[0] != "@" for name in vars(builtins).keys() - self._builtin_names)

    def _first_party_names(self) -> set[str]:
        for path in sys.path:
            if path not in self._listings:
                self._listings[path] = set() if path in self._zygote_path else importable_names(path)
        return set().union(*(self._listings[path] for path in sys.path))

    def _repeat_effects(self, step: Step) -> None:
        for key, value in step.variables_set.items():
            for variables in (os.environ, self._variables):
                if value is None:
                    variables.pop(key, None)
                else:
                    variables[key] = value
        if step.filters:
            filters: Any = warnings.filters
            filters[:0] = [each for each in step.filters if each not in filters]
            vars(warnings)["_filters_mutated"]()
        for scope, key in step.executable_holders:
            scope[key] = sys.executable
        reset_modules(step.modules)

    def _warn_again(self, step: Step) -> None:
        for each in step.warnings:
            files = {getattr(module, "__dict__", {}).get("__file__"): name for name, module in step.modules.items()}
            module = files.get(each.filename)
            if module is None:
                # It is addressed to the importing line, which only a real import knows.
                self._conflict([step.name], False)
            try:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno, module)
            except Warning:
                self._conflict([step.name], False)
