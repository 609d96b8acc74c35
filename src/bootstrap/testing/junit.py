"""Writes results as JUnit XML, by hand because importing an XML library takes longer than most tests do."""

from __future__ import annotations

import os

PASSED = "passed"
FAILED = "failure"
ERROR = "error"
SKIPPED = "skipped"
EXPECTED_FAILURE = "expected-failure"

# A property that tells plz of set-up which every test file repeats: its seconds, and its name.
SESSION_SETUP = "session_setup"
SLOW_SETUP_SECONDS = 0.1

_FORBIDDEN = [*range(0x09), 0x0B, 0x0C, *range(0x0E, 0x20), 0xFFFE, 0xFFFF]
_TEXT = {code: ascii(chr(code))[1:-1] for code in _FORBIDDEN}
_TEXT.update({ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;", ord("\r"): "&#13;"})
_ATTRIBUTE = {**_TEXT, ord('"'): "&quot;", ord("\n"): "&#10;", ord("\t"): "&#9;"}


class Case:
    def __init__(self, classname: str, name: str, outcome: str, seconds: float) -> None:
        self.classname = classname
        self.name = name
        self.outcome = outcome
        self.seconds = seconds
        self.type = ""
        self.message = ""
        self.details = ""
        # Where a failure happened, as a repository path.
        self.file = ""
        self.line = 0
        # What the case printed, if the runner captures that.
        self.output: str | None = None
        # `selector` is the argument that runs this case alone.
        self.properties: list[tuple[str, str]] = []


def no_cases(path: str, message: str) -> Case:
    """A test that has run nothing must not pass."""
    case = Case(os.path.splitext(path)[0].replace("/", "."), "(collection)", ERROR, 0)
    case.type, case.message, case.file = "NoTests", message, path
    return case


def element(tag: str, attributes: dict[str, object], content: str = "") -> str:
    written = "".join(f' {name}="{str(value).translate(_ATTRIBUTE)}"' for name, value in attributes.items() if value)
    return f"<{tag}{written}>{content}</{tag}>\n"


def case_element(case: Case) -> str:
    content = ""
    if case.properties:
        properties = (element("property", {"name": name, "value": value}) for name, value in case.properties)
        content += element("properties", {}, "".join(properties))
    if case.outcome == EXPECTED_FAILURE:
        content += element(SKIPPED, {"type": EXPECTED_FAILURE, "message": case.message})
    elif case.outcome != PASSED:
        content += element(case.outcome, {"type": case.type, "message": case.message}, case.details.translate(_TEXT))
    if case.output is not None:
        content += element("system-out", {}, case.output.translate(_TEXT))
    place = {"classname": case.classname, "name": case.name, "file": case.file, "line": case.line}
    return element("testcase", {**place, "time": f"{case.seconds:.3f}"}, content)


def write_results(directory: str, suite_name: str, cases: list[Case], elements: list[bytes]) -> None:
    outcomes = [case.outcome for case in cases]
    totals: dict[str, object] = {
        "name": suite_name,
        "tests": str(len(cases)),
        "failures": outcomes.count(FAILED),
        "errors": outcomes.count(ERROR),
        "skipped": outcomes.count(SKIPPED) + outcomes.count(EXPECTED_FAILURE),
    }
    os.makedirs(directory, exist_ok=True)
    with open(os.path.join(directory, "results.xml"), "wb") as file:
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
        start, _, end = encode(element("testsuite", totals, "\n")).partition(b"\n")
        file.write(b"".join([start, *elements, end]))


def encode(xml: str) -> bytes:
    """Lone surrogates, as in an undecodable file name, have no UTF-8 form."""
    return xml.encode("utf-8", "backslashreplace")
