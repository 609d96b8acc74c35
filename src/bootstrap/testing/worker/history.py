"""What tests imported when they last ran, and so what to preload for them. A wrong or lost record only costs time."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from itertools import groupby
from typing import Any, Dict, List, Tuple

FORMAT = 1
# A zygote costs a fork and some memory, so it must save at least this much.
LEAST_SAVING_SECONDS = 0.03
LEAST_COST_SECONDS = 0.003

# For each slow import, its seconds and the slow imports that it made in its turn.
Costs = Dict[str, Tuple[float, List[str]]]


class History:
    def __init__(self, path: str) -> None:
        self._path = path
        stored: dict[str, Any] = {}
        with suppress(OSError, ValueError), open(path, encoding="utf-8") as file:
            stored = json.load(file)
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            stored = {}
        # For each test, the modules that its own code or its runner imported before the first case, in order.
        self._imports: dict[str, list[str]] = stored.get("imports", {})
        # For each test, those among them that it has to import itself.
        self._refused: dict[str, list[str]] = stored.get("refused", {})
        self._costs: Costs = stored.get("costs", {})
        # For each module that a zygote has tried, why it cannot be preloaded. Empty if it can.
        self.verdicts: dict[str, str] = stored.get("verdicts", {})
        # For each module, the tests that can have it preloaded. Worked out when it is needed.
        self._users: dict[str, list[str]] = {}
        self._conflicts: dict[str, tuple[list[str], bool]] = {}
        self._is_changed = False

    def _usable(self, test: str) -> list[str]:
        """A module that cannot be preloaded gives way to those that it imports."""
        refused, seen, usable = self._refused.get(test, ()), set(), []
        pending = self._imports[test][::-1]
        while pending:
            name = pending.pop()
            if name in refused or name in seen:
                continue
            seen.add(name)
            if self.verdicts.get(name):
                pending += self._costs.get(name, (0, []))[1][::-1]
            else:
                usable.append(name)
        return usable

    def groups_for(self, test: str, will_repeat: bool) -> list[list[str]]:
        """What to preload, with what most tests share coming first. Each group is one zygote's worth."""
        users = self._users
        for each in () if users else self._imports:
            for name in self._usable(each):
                users.setdefault(name, []).append(each)
        if test in self._imports:
            wanted = [name for name in self._usable(test) if will_repeat or len(users[name]) > 1]
        else:
            # A test that is new here probably imports what all the others do.
            wanted = [name for name in users if len(users[name]) == len(self._imports) > 1]
        wanted.sort(key=lambda name: (-len(users[name]), users[name]))

        groups: list[list[str]] = []
        pending: list[str] = []
        for sharers, names in groupby(wanted, users.__getitem__):
            pending += names
            if (
                sum(self._costs[name][0] for name in pending if name in self._costs) * max(1, len(sharers) - 1)
                >= LEAST_SAVING_SECONDS
            ):
                groups.append(pending)
                pending = []
        return groups

    def learn(self, test: str, imports: list[str], costs: Costs) -> None:
        culprits, spoils_the_rest = self._conflicts.pop(test, ([], False))
        refused = [name for name in self._refused.get(test, []) if name in imports or name in costs]
        for at, name in enumerate(imports):
            if name in culprits:
                refused += imports[at:] if spoils_the_rest else [name]
        # A culprit may also have been preloaded as a part of another import.
        refused = list(dict.fromkeys(refused + [name for name in culprits if name in costs]))
        if test not in self._imports or set(imports) != set(self._imports[test]) or refused != self._refused.get(test):
            self._imports[test], self._refused[test] = imports, refused
            self._users, self._is_changed = {}, True
        if not self._costs.keys() >= costs.keys():
            self._costs, self._users, self._is_changed = {**costs, **self._costs}, {}, True

    def note_conflict(self, test: str, culprits: list[str], spoils_the_rest: bool) -> None:
        """It takes effect with the run that follows, which shows whether the test imports the culprits at all."""
        self._conflicts[test] = culprits, spoils_the_rest

    def note_verdict(self, name: str, verdict: str) -> None:
        self.verdicts[name] = verdict
        self._users, self._is_changed = {}, True

    def save(self) -> None:
        if not self._is_changed:
            return
        self._is_changed = False
        stored = {"imports": self._imports, "refused": self._refused, "costs": self._costs}
        temporary = f"{self._path}.{os.getpid()}"
        with suppress(OSError):
            os.makedirs(os.path.dirname(self._path), exist_ok=True)
            with open(temporary, "w", encoding="utf-8") as file:
                file.write(json.dumps({"format": FORMAT, **stored, "verdicts": self.verdicts}))
            os.replace(temporary, self._path)
