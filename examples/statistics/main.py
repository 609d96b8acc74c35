"""Prints the mean and median of its arguments: numbers, or URLs of files of numbers."""

import sys

from examples.statistics.summary import describe, fetch_numbers


def main() -> None:
    numbers = []
    for argument in sys.argv[1:]:
        numbers += fetch_numbers(argument) if "://" in argument else [float(argument)]
    print(describe(numbers) if numbers else __doc__)


if __name__ == "__main__":
    main()
