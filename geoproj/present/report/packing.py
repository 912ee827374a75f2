"""Round figures, once, and write them as short text that scripts/packing.js reads back."""

from typing import Any

import numpy as np

DIGITS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", "u1")
# A digit holds five bits of a number. The sixth says that more digits follow.
BITS = 5
MORE = 1 << BITS
# Past this, a browser's numbers are no longer exact.
LARGEST = 2**50


def packed(values: np.ndarray, decimals: int) -> dict[str, Any]:
    """Round the values, and write each as its step from the last known one.

    Years are the last axis, so most steps are small and take one digit. A step s is written
    as the number 2s + 1, or as -2s if it is negative, which leaves 0 for an unknown value.

    >>> packed(np.array([[1.26, 1.3, np.nan, 1.2]]), 1)
    {'decimals': 1, 'text': 'bBAC'}
    """
    units = np.rint(values.ravel() * 10.0**decimals)
    known = np.abs(units) < LARGEST
    steps = np.diff(units[known].astype(np.int64), prepend=0)
    numbers = np.zeros(len(units), dtype=np.int64)
    numbers[known] = np.where(steps < 0, -2 * steps, 2 * steps + 1)
    return {"decimals": decimals, "text": _as_digits(numbers)}


def _as_digits(numbers: np.ndarray) -> str:
    """Write each number in as few digits as it needs, the lowest first."""
    width = max(-(-int(numbers.max(initial=0)).bit_length() // BITS), 1)
    digits = np.empty((len(numbers), width), dtype=np.uint8)
    needed = np.ones(digits.shape, dtype=bool)
    for place in range(width):
        rest = numbers >> BITS
        digits[:, place] = (numbers & (MORE - 1)) + MORE * (rest > 0)
        if place:
            needed[:, place] = numbers > 0
        numbers = rest
    return DIGITS[digits[needed]].tobytes().decode("ascii")
