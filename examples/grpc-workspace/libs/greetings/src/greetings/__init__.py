from collections.abc import Sequence


def greeting(names: Sequence[str]) -> str:
    *others, last = names or ["world"]
    return f"Hello, {', '.join(others)} and {last}!" if others else f"Hello, {last}!"
