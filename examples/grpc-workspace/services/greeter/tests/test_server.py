from greeter.client import ask
from greeter.server import start


def test_the_server_answers_over_loopback():
    server, port = start("127.0.0.1:0")
    try:
        assert ask(f"127.0.0.1:{port}", ["Mars", "Venus"]) == "Hello, Mars and Venus!"
    finally:
        server.stop(grace=None)
