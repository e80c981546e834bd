"""Reed-Muller codes, for Z-type couplings. Z on a color has a column of the binary code as its syndrome."""

from collections.abc import Iterable

from ..ir.code import Code
from .fields import code_of


def punctured_reed_muller(colors: int, weight: int) -> Code:
    """Distinct nonzero columns cancel Z and ZZ."""
    return _substituted(_punctured(colors))


def reed_muller(colors: int, weight: int) -> Code:
    """With a bit that all columns share, no three sum to zero, so ZZZ cancels too."""
    return _substituted(_affine(colors))


def eulerian_reed_muller(colors: int, weight: int) -> Code:
    """For bounded control: X-type generators, and one of all Z for the X fields."""
    columns = _affine(colors) if weight > 2 else _punctured(colors)
    size = max(columns).bit_length()
    return code_of(size + 1, [(1 << size, z) for z in columns])


def _punctured(colors: int) -> range:
    return range(1, colors + 1)


def _affine(colors: int) -> range:
    return range(1, 2 * colors, 2)


def _substituted(columns: Iterable[int]) -> Code:
    """The paper's substitution of letters: X gets a syndrome that is neither zero nor Z's, so all fields cancel."""
    pairs = [(z & -z if z & (z - 1) else 1 + (z == 1), z) for z in columns]
    return code_of(max(map(max, pairs)).bit_length(), pairs)
