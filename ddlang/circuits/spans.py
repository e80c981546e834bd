"""Spans: the times over which a string's errors add up, and can therefore be made to cancel.

A span runs on through every gate that commutes with the string or only flips its sign, and through measurements.
"""

import bisect
from collections.abc import Sequence

from .windows import Line

Span = tuple[float, float]


def spans(lines: Sequence[Line], letters: Sequence[int], end: int) -> list[Span]:
    """Of the string with these letters on these lines. Time in which all its qubits are dormant does not count."""
    events = [
        (event.time, place, event.signs[letter], event.live)
        for place, (line, letter) in enumerate(zip(lines, letters, strict=True))
        for event in line.events
    ]
    events.sort(key=lambda event: event[0])
    found, live, start = [], [False] * len(lines), 0.0
    for time, place, sign, now_live in events:
        counted = any(live)
        live[place] = now_live
        if sign == 0 or any(live) != counted:
            if counted and time > start:
                found.append((start, time))
            start = time
    if any(live) and end > start:
        found.append((start, end))
    return found


def overlapping(found: Sequence[Span], start: int, end: int) -> Sequence[Span]:
    first = bisect.bisect_left(found, (start, start))
    if first and found[first - 1][1] > start:
        first -= 1
    return found[first : bisect.bisect_left(found, (end, end))]


def integral(start: float, end: float, flips: Sequence[float]) -> float:
    """Of a sign that starts as 1, and flips at these ascending times."""
    return 2 * (sum(flips[::2]) - sum(flips[1::2])) - start + (-end if len(flips) % 2 else end)
