from __future__ import annotations

import numpy
import requests


def fetch_numbers(url: str) -> list[float]:
    response = requests.get(url, timeout=10)
    response.raise_for_status()
    return [float(word) for word in response.text.split()]


def describe(numbers: list[float]) -> str:
    return f"mean {numpy.mean(numbers):g}, median {numpy.median(numbers):g}"
