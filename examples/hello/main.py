import sys

from examples.hello.greeting import greet

if __name__ == "__main__":
    print(greet(" ".join(sys.argv[1:]) or "world"))
