import functools
import http.server
import threading

import pytest

from examples.statistics.summary import describe, fetch_numbers


@pytest.mark.parametrize(("numbers", "text"), [([4], "mean 4, median 4"), ([1, 2, 9], "mean 4, median 2")])
def test_describe(numbers, text):
    assert describe(numbers) == text


def test_fetch_numbers(tmp_path):
    (tmp_path / "numbers.txt").write_text("1 2.5\n3\n")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.handle_request).start()
        assert fetch_numbers(f"http://127.0.0.1:{server.server_port}/numbers.txt") == [1, 2.5, 3]
