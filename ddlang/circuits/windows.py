"""Idle windows of a circuit, and the pulses in them. Times are in ticks."""

from typing import NamedTuple


class Window(NamedTuple):
    """A qubit idles from `start` to `end`, and its pulses last `width`.

    A `dormant` qubit holds no state to protect, but its neighbors still feel it. `closed` says why the window can
    take no pulses, if it cannot.
    """

    start: int
    end: int
    width: int
    dormant: bool = False
    closed: str = ""


class Beat(NamedTuple):
    """A π pulse: its letter, and 1 or -1 for the way it turns."""

    start: int
    letter: int
    sign: int


Filling = tuple[Beat, ...]

Shape = tuple[tuple[float, int, int], ...]
"""One qubit's pulses in a cycle of length 1, as (center, letter, sign). Their product is the identity."""
