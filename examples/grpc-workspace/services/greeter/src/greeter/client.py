import sys

import grpc

from greeter_api import greeter_pb2, greeter_pb2_grpc


def ask(address: str, names: list[str]) -> str:
    with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        request = greeter_pb2.GreetRequest(names=names)
        reply: greeter_pb2.GreetReply = greeter_pb2_grpc.GreeterStub(channel).Greet(request, timeout=10)
    return reply.text


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit("usage: ask ADDRESS [NAME...]")
    print(ask(sys.argv[1], sys.argv[2:]))
