"""Checks Python against `interpreter_constraints` and stripped bytecode. It avoids `re`, which is slow."""

import sys

from . import CACHE_TAG, IncompatibleInterpreter, PexError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Settings

OPERATORS = ("===", "==", "!=", "~=", "<=", ">=", "<", ">")


def this_python() -> str:
    name = {"cpython": "CPython", "pypy": "PyPy"}.get(sys.implementation.name, sys.implementation.name)
    return f"{name} {'.'.join(map(str, sys.version_info[:3]))}"


def check_interpreter(settings: "Settings") -> None:
    constraints = settings.get("interpreter_constraints")
    if constraints and not any(satisfies(each, sys.implementation.name, sys.version_info[:3]) for each in constraints):
        raise IncompatibleInterpreter(f"is {this_python()}, but this pex needs {' or '.join(constraints)}")
    if settings.get("stripped") and CACHE_TAG not in settings["bytecode"]:
        raise IncompatibleInterpreter(
            f"is {this_python()}, but this pex has only bytecode, for {' and '.join(settings['bytecode'])}"
        )


def satisfies(constraint: str, implementation: str, version: "tuple[int, ...]") -> bool:
    text = "".join(constraint.split())
    at = min([text.index(sign) for sign in "<>=!~" if sign in text], default=len(text))
    name = text[:at].lower()
    # The pex tool's ways to ask for a build with the global interpreter lock, or without.
    for suffix, is_free_threaded in (("[free-threaded]", True), ("+t", True), ("[gil]", False), ("-t", False)):
        if name.endswith(suffix):
            name = name[: -len(suffix)] if is_free_threaded == ("t" in sys.abiflags) else "another"
    try:
        if name and not name.isalpha():
            raise ValueError(name)
        holds = [clause_holds(clause, version) for clause in text[at:].split(",") if clause]
    except ValueError:
        raise PexError(f"cannot read the interpreter constraint `{constraint}`; write it as in `>=3.9,<3.13`") from None
    return name in ("", "python", implementation) and all(holds)


def clause_holds(clause: str, version: "tuple[int, ...]") -> bool:
    operator = next((each for each in OPERATORS if clause.startswith(each)), None)
    if operator is None:
        raise ValueError(clause)
    text = clause[len(operator) :]
    is_prefix = text.endswith(".*")
    # Interpreters are compared by release alone, so `3.13.0rc1` and `4.0.dev0` lose their endings.
    end = next((at for at, character in enumerate(text) if character not in "0123456789."), len(text))
    wanted = tuple(map(int, text[:end].rstrip(".").split(".")))
    if is_prefix and operator in ("==", "!="):
        return (version[: len(wanted)] == wanted) == (operator == "==")
    padded = wanted + (0,) * (len(version) - len(wanted))
    if operator == "~=":
        return version >= padded and version[: len(wanted) - 1] == wanted[:-1]
    relation = "=" if version == padded else "<" if version < padded else ">"
    return relation != "=" if operator == "!=" else relation in operator
