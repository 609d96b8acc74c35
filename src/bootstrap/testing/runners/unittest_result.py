"""Turns each outcome that unittest counts into one case."""

from __future__ import annotations

import sys
import time
import traceback
import unittest

from .. import junit
from ..suite import Suite, Target, repository_paths

TYPE_CHECKING = False  # Importing `typing` would add several milliseconds to every test.
if TYPE_CHECKING:
    from _typeshed import OptExcInfo

    # A case's class, its name, and the selector that runs it.
    Identity = tuple[str, str, str]


class Recorder(unittest.TestResult):
    def __init__(self, suite: Suite, verbose: bool) -> None:
        super().__init__()
        self.cases: list[junit.Case] = []
        # Properties for the next case.
        self.properties: list[tuple[str, str]] = []
        # The target of each loaded case, by its `id`, and of each module, by its name.
        self.targets: dict[object, Target] = {}
        self._suite = suite
        self._target = suite.running[0]
        self.debugging = suite.debugging
        self._sources = suite.sources
        self._roots = suite.roots
        self._verbose = verbose
        # Held here, since tests replace both.
        self._stderr = sys.stderr
        self._clock = time.perf_counter
        self._last = self._clock()

    def work_on(self, target: Target) -> None:
        self._target = target
        self._suite.work_on(target)

    def startTest(self, test: unittest.TestCase) -> None:
        super().startTest(test)
        identity = _identify(test)
        self._target = self.targets.get(id(test), self._target)
        self._suite.begin_case(self._target)
        self._suite.journal(self._target).start(identity[2], *identity[:2])
        self._last = self._clock()

    def stopTest(self, test: unittest.TestCase) -> None:
        super().stopTest(test)
        self._suite.journal(self._target).stop(_identify(test)[2])

    def addSuccess(self, test: unittest.TestCase) -> None:
        self._add(_identify(test), junit.PASSED)

    def addFailure(self, test: unittest.TestCase, err: OptExcInfo) -> None:
        super().addFailure(test, err)
        self._add(_identify(test), junit.FAILED, self.failures[-1][1], err[1])

    def addError(self, test: unittest.TestCase, err: OptExcInfo) -> None:
        super().addError(test, err)
        self._add(_identify(test), junit.ERROR, self.errors[-1][1], err[1])

    def addSubTest(self, test: unittest.TestCase, subtest: unittest.TestCase, err: OptExcInfo | None) -> None:
        super().addSubTest(test, subtest, err)
        if err is not None and isinstance(err[1], test.failureException):
            self._add(_identify(subtest), junit.FAILED, self.failures[-1][1], err[1])
        elif err is not None:
            self._add(_identify(subtest), junit.ERROR, self.errors[-1][1], err[1])

    def addSkip(self, test: unittest.TestCase, reason: str) -> None:
        self._add(_identify(test), junit.SKIPPED, str(reason))

    def addExpectedFailure(self, test: unittest.TestCase, err: OptExcInfo) -> None:
        self._add(_identify(test), junit.EXPECTED_FAILURE)

    def addUnexpectedSuccess(self, test: unittest.TestCase) -> None:
        super().addUnexpectedSuccess(test)
        self._add(_identify(test), junit.FAILED, "the test passed, but is marked as an expected failure")

    def add_import_failure(self, module: str, error: BaseException) -> None:
        identity = module, "(import)", module
        if isinstance(error, unittest.SkipTest):
            self._add(identity, junit.SKIPPED, str(error))
            return
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
            frames = frames.tb_next
        self._add(identity, junit.ERROR, "".join(traceback.format_exception(type(error), error, frames)), error)

    def faults(self) -> list[junit.Case]:
        return [case for case in self.cases if case.outcome in (junit.FAILED, junit.ERROR)]

    def print_report(self) -> None:
        """For a person at a terminal. Under `plz test` the results file says it all."""
        faults = self.faults()
        for case in faults:
            heading = "FAIL" if case.outcome == junit.FAILED else "ERROR"
            print(f"{heading}: {case.classname}.{case.name}\n{case.details or case.message}", file=self._stderr)
        ran = f"Ran {self.testsRun} test{'' if self.testsRun == 1 else 's'}"
        print(f"{ran}: {len(faults)} failed" if faults else f"{ran}: OK", file=self._stderr)

    def _add(self, identity: Identity, outcome: str, text: str = "", error: BaseException | None = None) -> None:
        """`text` is the error's traceback, or else the reason for the outcome."""
        classname, name, selector = identity
        now = self._clock()
        case = junit.Case(classname, name, outcome, now - self._last)
        self._last = now
        if outcome in (junit.FAILED, junit.ERROR):
            case.properties.append(("selector", selector))
        if error is None:
            case.message = text
        else:
            self._describe(case, error, text)
        case.properties += self.properties
        self.properties = []
        self.cases.append(case)
        # The fixtures of a class or a module run outside any case, and so outside any target's turn.
        is_fixture = name.startswith(("setUp", "tearDown"))
        owner = is_fixture and (self.targets.get(classname) or self.targets.get(classname.rpartition(".")[0]))
        self._suite.journal(owner or self._target).add(case)
        if self._verbose:
            print(f"{classname}.{name} ... {outcome}", file=self._stderr)

    def _describe(self, case: junit.Case, error: BaseException, details: str) -> None:
        case.type = type(error).__name__
        # A syntax error's place comes before its message, indented, and any notes come after.
        summary = next(text for text in traceback.format_exception_only(type(error), error) if not text[0].isspace())
        case.message = repository_paths(summary.strip(), self._roots)
        case.details = repository_paths(details, self._roots)
        frames = traceback.walk_tb(error.__traceback__)
        places = [(frame.f_code.co_filename, line) for frame, line in frames]
        if isinstance(error, SyntaxError) and error.filename:
            places.append((error.filename, error.lineno or 0))
        for filename, line in places:
            path = repository_paths(filename, self._roots)
            if path in self._sources:
                case.file, case.line = path, line
        if self.debugging:
            print(case.details, file=self._stderr)
            _debug(error)


def _identify(test: unittest.TestCase) -> Identity:
    test_id = test.id()
    if not isinstance(test, unittest.TestCase):
        # A fixture of a class or module, described as `setUpClass (package.module.Class)`.
        fixture, _, owner = test_id.partition(" (")
        return owner.rstrip(")"), fixture, owner.rstrip(")")
    # A subtest's id is its parent's followed by free text.
    parent_id = getattr(test, "test_case", test).id() if type(test).__name__ == "_SubTest" else test_id
    classname = f"{type(test).__module__}.{type(test).__qualname__}"
    if not parent_id.startswith(classname + "."):
        classname = parent_id.rpartition(".")[0]
    return classname, test_id[len(classname) :].lstrip("."), parent_id


def _debug(error: BaseException) -> None:
    """Stops in the innermost frame that is not unittest's own."""
    import pdb

    innermost = None
    frames = error.__traceback__
    while frames:
        if "__unittest" not in frames.tb_frame.f_globals:
            innermost = frames
        frames = frames.tb_next
    if innermost:
        innermost.tb_next = None
        pdb.post_mortem(error.__traceback__)
