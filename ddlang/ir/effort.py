"""How long to search. Work is counted in steps, never in seconds, so the result is the same on every machine."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """`level` multiplies every budget of steps; `tell` hears what the search is doing and how far it has come."""

    level: int = 1
    tell: Callable[[str, float], None] = lambda activity, share: None
