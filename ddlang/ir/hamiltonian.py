"""What acts on the device."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from . import pauli
from .arrays import Array, classify, stack
from .diagnostics import Span


@dataclass(frozen=True)
class Distribution:
    """A fixed value `a`, uniform(a, b) or normal(a, b)."""

    kind: Literal["fixed", "uniform", "normal"]
    a: float
    b: float = 0.0

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        if self.kind == "uniform":
            return rng.uniform(self.a, self.b, shape)
        return rng.normal(self.a, self.b, shape)


def typical(strength: Distribution | Array) -> float | Array:
    """The root mean square."""
    if not isinstance(strength, Distribution):
        return np.abs(strength)
    a, b = strength.a, strength.b
    return math.sqrt((a * a + a * b + b * b) / 3) if strength.kind == "uniform" else math.hypot(a, b)


@dataclass(frozen=True, eq=False)
class Block:
    """Some operators on sites of one size. One operator on one site is an interaction.

    Row i of `words` belongs to operator `operators[i]`, with `coefficients[i]`. The strength is in rad/ns: a
    distribution, or one value for each site.
    """

    words: Array
    coefficients: Array
    operators: Array
    sites: Array
    strength: Distribution | Array | None = None

    def __len__(self) -> int:
        return len(self.sites) * len(self.words)

    def strings(self) -> Array:
        return pauli.strings(self.sites[:, None, :], self.words)


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    blocks: tuple[Block, ...]
    span: Span | None = None


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """`strings` holds each Pauli string once; `places[block][site, word]` is a block's row in it."""

    terms: tuple[Term, ...]
    strings: Array
    places: dict[Block, Array]

    @classmethod
    def of(cls, terms: Sequence[Term]) -> "Hamiltonian":
        blocks = [block for term in terms for block in term.blocks]
        strings, place = classify(stack(*(block.strings() for block in blocks)))
        parts = np.split(place, np.cumsum([len(block) for block in blocks], dtype=np.int64))
        places = {b: part.reshape(len(b.sites), len(b.words)) for b, part in zip(blocks, parts, strict=False)}
        return cls(tuple(terms), strings, places)

    def blocks(self) -> Iterator[tuple[Term, Block]]:
        return ((term, block) for term in self.terms for block in term.blocks)

    def rows(self, term: Term) -> Array:
        """The rows of `strings` that a term holds, ascending."""
        held = np.zeros(len(self.strings), dtype=bool)
        for block in term.blocks:
            held[self.places[block]] = True
        return np.flatnonzero(held)
