"""The operators that act, and those that are meant to."""

from typing import NamedTuple

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, Indices, Words
from ..ir.hamiltonian import Block
from ..ir.problem import Problem
from ..verify import Verdict

_DIGITS = 12
"""The verifier's averages are rounded to this many decimals, so that equal ones compare equal."""


class Operators(NamedTuple):
    """On each site of a block, word i counts `amounts[site, i]` times the strength of operator `owners[i]`."""

    words: Words
    owners: Indices
    amounts: Array


def acting(block: Block) -> Operators:
    amounts = np.broadcast_to(block.coefficients, (len(block.sites), len(block.words)))
    return Operators(block.words, block.operators, amounts)


def kept(problem: Problem, verdict: Verdict) -> dict[Block, Operators]:
    """For each block, what the recipe preserves, rescales or makes of it, at the share that the verifier found."""
    wanted, found = problem.having("preserve", "at_least", "rescale"), {}
    for _, block in problem.hamiltonian.blocks():
        amounts = verdict.averages[block].factors * block.coefficients * wanted[problem.hamiltonian.places[block]]
        words, owners = block.words, block.operators
        if block in problem.made:
            average, (makers, numbers) = verdict.averages[block], np.nonzero(problem.made[block])
            words, owners = np.concatenate([words, pauli.numbered(numbers, words.shape[1])]), np.append(owners, makers)
            amounts = np.column_stack([amounts, average.made[:, makers, numbers][average.kind_of]])
        if amounts.any():
            found[block] = Operators(words, owners, amounts.round(_DIGITS))
    return found
