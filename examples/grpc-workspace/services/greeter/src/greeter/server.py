import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc

from greeter_api import greeter_pb2, greeter_pb2_grpc
from greetings import greeting


class Greeter(greeter_pb2_grpc.GreeterServicer):
    def Greet(self, request: greeter_pb2.GreetRequest, context: grpc.ServicerContext) -> greeter_pb2.GreetReply:
        return greeter_pb2.GreetReply(text=greeting(request.names))


def start(address: str) -> tuple[grpc.Server, int]:
    server = grpc.server(ThreadPoolExecutor())
    greeter_pb2_grpc.add_GreeterServicer_to_server(Greeter(), server)
    port = server.add_insecure_port(address)
    server.start()
    return server, port


def main() -> None:
    server, port = start(sys.argv[1] if sys.argv[1:] else "127.0.0.1:50051")
    signal.signal(signal.SIGTERM, lambda *_: server.stop(grace=5))
    print(f"Listening on port {port}", flush=True)
    server.wait_for_termination()
