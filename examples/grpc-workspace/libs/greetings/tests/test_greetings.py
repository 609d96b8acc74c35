import pytest

from greetings import greeting


@pytest.mark.parametrize(
    ("names", "expected"),
    [([], "Hello, world!"), (["Mars"], "Hello, Mars!"), (["Mars", "Venus", "Io"], "Hello, Mars, Venus and Io!")],
)
def test_greeting(names, expected):
    assert greeting(names) == expected
