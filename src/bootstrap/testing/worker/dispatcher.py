"""The worker's first process. It takes plz's requests, and decides from the history what to preload for each."""

from __future__ import annotations

import _imp
import gc
import marshal
import os
import select
import sys
from collections.abc import Callable
from typing import NoReturn

from ... import cache, state
from ..plan import read_plan
from .channels import Channels, Request
from .forked_test import Start
from .history import History
from .preload import Preloaded
from .zygote import Forked, Zygote


class Dispatcher(Zygote):
    def __init__(self, start: Start) -> None:
        super().__init__(Channels(), start, Preloaded([]), 0)
        self.readers[self.channels.reports] = self._read_reports
        key = _imp.source_hash(0, ascii((state.environment, sorted(start.stable_variables().items()))).encode()).hex()
        self._history = History(os.path.normpath(f"{state.environment}/../../{cache.TEST_FILES}/imports-{key}.json"))

    def handle(self, request: Request) -> None:
        env = request["env"]
        if request["arguments"][0] != env["TEST"]:
            self.channels.respond(request, declined="its command does not start with `$TEST`")
            return
        # The pex cache may have been emptied since the last command. plz then starts another worker.
        if not os.path.isdir(state.environment or ""):
            os._exit(0)
        self._read_reports()
        self._start.note_request(env)
        test = read_plan(env["TEST"])["test"]
        name = " ".join(test.get("srcs", []) + test.get("doctests", [])[:1])
        groups = [] if request["attempt"] > 1 else self._history.groups_for(name, request.get("warm", False))
        proven = [each for group in groups for each in group if each in self._history.verdicts]
        super().handle({**request, "name": name, "groups": groups, "proven": proven})

    def _read_reports(self) -> None:
        history = self._history
        actions: dict[str, Callable[..., None]] = {
            "imports": history.learn,
            "conflict": history.note_conflict,
            "verdict": history.note_verdict,
        }
        while select.select([self.channels.reports], [], [], 0)[0]:
            kind, *details = marshal.loads(os.read(self.channels.reports, 1 << 18))
            actions[kind](*details)
        history.save()


def serve(first_requests: bytes, runner_modules: set[str]) -> NoReturn:
    # Only Linux lets us see an import's threads and files. On macOS, system libraries do not survive a fork anyway.
    if not state.environment or not os.path.isdir("/proc/self/task") or not hasattr(os, "memfd_create"):
        sys.exit("this system cannot fork tests safely")
    gc.disable()
    gc.freeze()
    work: Callable[[], object] = lambda: Dispatcher(Start(runner_modules)).serve(first_requests)  # noqa: E731
    while True:
        try:
            work()
        except Forked as fork:
            work = fork.work
