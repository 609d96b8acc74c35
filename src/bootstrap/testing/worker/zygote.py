"""A process that has imported some modules. It forks tests, and zygotes that import more."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found, unused-ignore]
import gc
import json
import os
import select
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ... import state
from . import channels, forked_test
from .channels import Channels, Request
from .preload import Preloaded, Step, Unsafe, preload

MOST_CHILD_ZYGOTES = 24


class Forked(BaseException):
    """Unwinds a new process's stack, so that a test has as much room for recursion as it would alone."""

    def __init__(self, work: Callable[[], object]) -> None:
        self.work = work


class ChildZygote:
    def __init__(self, names: list[str], descriptor: int) -> None:
        self.names, self.descriptor = set(names), descriptor
        self.requests: list[Request] = []


class Zygote:
    def __init__(self, shared: Channels, start: forked_test.Start, preloaded: Preloaded, requests: int) -> None:
        self.channels, self._start, self._preloaded, self._requests = shared, start, preloaded, requests
        self._unread = b""
        self._children: list[ChildZygote] = []
        self._tests: dict[int, Request] = {}
        self.readers: dict[int, Callable[[], None]] = {requests: self._read_requests}
        self._woken, self._waker = os.pipe()
        os.set_blocking(self._waker, False)
        self.readers[self._woken] = self._reap
        self._usual_handler = _signal.signal(_signal.SIGCHLD, lambda *_: None)
        _signal.set_wakeup_fd(self._waker, warn_on_full_buffer=False)

    def serve(self, received: bytes = b"") -> None:
        self._take(received)
        while True:
            for descriptor in select.select(list(self.readers), [], [])[0]:
                if descriptor in self.readers:
                    self.readers[descriptor]()

    def _read_requests(self) -> None:
        self._take(os.read(self._requests, 1 << 16) or os._exit(0))

    def _take(self, data: bytes) -> None:
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            self.handle(json.loads(line))

    def handle(self, request: Request) -> None:
        """`groups` holds the modules that the test can have preloaded, and that no zygote above this one has tried."""
        wanted = {name for group in request["groups"] for name in group}
        fitting = [child for child in self._children if child.names <= wanted]
        child = max(fitting, key=lambda each: len(each.names), default=None)
        if child is None and wanted and len(self._children) < MOST_CHILD_ZYGOTES:
            child = self._fork_zygote(request["groups"][0], request["proven"])
        if child is None:
            self._fork_test(request)
            return
        rest = [[name for name in group if name not in child.names] for group in request["groups"]]
        child.requests.append({"id": request["id"]})
        with suppress(OSError):  # It has died, which `_lose` is about to notice.
            channels.send(child.descriptor, {**request, "groups": list(filter(None, rest))})

    def _leave(self) -> None:
        """In a new process, lets go of all that made the parent a zygote."""
        _signal.set_wakeup_fd(-1)
        _signal.signal(_signal.SIGCHLD, self._usual_handler)
        for descriptor in [*self.readers, self._waker]:
            os.close(descriptor)
        if self._requests == 0:
            os.open(os.devnull, os.O_RDONLY)
            os.set_inheritable(0, True)

    def _fork_test(self, request: Request) -> None:
        process = os.fork()
        if process == 0:
            # Until this is said, the process stays in the worker's group and holds its channel, so it cannot get lost.
            self.channels.respond(request, pid=os.getpid())
            os.setsid()
            self._leave()
            raise Forked(lambda: forked_test.run(request, self._start, self._preloaded, self.channels))
        self._tests[process] = request

    def _reap(self) -> None:
        os.read(self._woken, 1 << 10)
        with suppress(ChildProcessError):
            for process, status in iter(lambda: os.waitpid(-1, os.WNOHANG), (0, 0)):
                request = self._tests.pop(process, None)
                if request and os.WIFSIGNALED(status):
                    self.channels.respond(request, signal=os.WTERMSIG(status))
                elif request:
                    self.channels.respond(request, status=os.WEXITSTATUS(status))

    def _fork_zygote(self, names: list[str], proven: list[str]) -> ChildZygote:
        ours, theirs = channels.pair()
        if os.fork() == 0:
            os.close(ours)
            self._leave()
            raise Forked(lambda: self._become_child(names, proven, theirs))
        os.close(theirs)
        child = ChildZygote(names, ours)
        self._children.append(child)
        self.readers[ours] = lambda: self._lose(child)
        return child

    def _lose(self, child: ChildZygote) -> None:
        """plz ignores this answer for the requests that have begun."""
        self._children.remove(child)
        del self.readers[child.descriptor]
        os.close(child.descriptor)
        for request in child.requests:
            self.channels.respond(request, declined="a zygote has died")

    def _become_child(self, names: list[str], proven: list[str], requests: int) -> None:
        steps = list(self._preloaded.steps)
        for step in steps:
            step.show()
        output = os.memfd_create("output")
        streams = os.dup(1), os.dup(2)
        os.dup2(output, 1)
        os.dup2(output, 2)
        # Only once a test has started does a runner install its import hook.
        speedups: Any = sys.modules.get(f"_plzpex.testing.runners.{state.settings['test']['runner']}_speedups")
        hooks = [speedups.worker_hook] if speedups else []
        sys.meta_path[:0] = hooks
        for name in names:
            steps += self._import(name, name in proven, output)
        sys.meta_path[:] = [each for each in sys.meta_path if each not in hooks]
        for descriptor, stream in enumerate(streams, 1):
            os.dup2(stream, descriptor)
            os.close(stream)
        os.close(output)
        for step in steps:
            step.hide()
        # A collection in a test would otherwise touch, and so copy, every page that it shares with this process.
        gc.freeze()
        Zygote(self.channels, self._start, Preloaded(steps), requests).serve()

    def _import(self, name: str, is_proven: bool, output: int) -> list[Step]:
        """An import that may prove unsafe is tried in a fork, which takes this process's place if all goes well."""
        if name in sys.modules:
            return []
        trial = 0
        if not is_proven:
            outcome, teller = os.pipe()
            trial = os.fork()
            os.close(teller if trial else outcome)
        if trial:
            if os.read(outcome, 1):
                os._exit(0)
            os.close(outcome)
            if os.waitpid(trial, 0)[1] != 0:
                self.channels.report("verdict", name, "it ends the process")
            return []
        try:
            step = preload(name, self._start.volatile, output)
        except Unsafe as reason:
            self.channels.report("verdict", name, str(reason))
            os._exit(0)
        if not is_proven:
            self.channels.report("verdict", name, "")
            os.write(teller, b"y")
            os.close(teller)
        return [step]
