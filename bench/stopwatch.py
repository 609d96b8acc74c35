"""Runs a command, and prints its wall time in milliseconds and its largest process's peak memory in bytes.

Node takes milliseconds to start a child, which would flatter every ratio; this takes microseconds.
"""

import os
import sys
import time


def main(argv: "list[str]") -> int:
    started = time.perf_counter()
    child = os.posix_spawn(argv[0], argv, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
    _, status, usage = os.wait4(child, 0)
    milliseconds = (time.perf_counter() - started) * 1000
    print(milliseconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    return os.WEXITSTATUS(status) if os.WIFEXITED(status) else 128 + os.WTERMSIG(status)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
