import sys

from src.greetings.greetings import welcome

for position, name in enumerate(sys.argv[1:] or ["world"], start=1):
    print(welcome(name, position))
