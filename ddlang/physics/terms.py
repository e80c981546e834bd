"""The operators that act, and those that are meant to."""

from typing import NamedTuple

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, Indices, Words
from ..ir.hamiltonian import Block
from ..ir.problem import Problem
from ..verify import Verdict

_DIGITS = 12
"""Amounts are rounded to this many decimals, so that equal ones compare equal."""


class Operators(NamedTuple):
    """On each site of a block, word i counts `amounts[site, i]` times the strength of operator `owners[i]`."""

    words: Words
    owners: Indices
    amounts: Array


def acting(block: Block) -> Operators:
    amounts = np.broadcast_to(block.coefficients, (len(block.sites), len(block.words)))
    return Operators(block.words, block.operators, amounts)


def kept(problem: Problem, verdict: Verdict) -> dict[Block, Operators]:
    """For each block, what the recipe preserves, rescales or makes of it.

    Under `at least` that is the share that the verifier found. Otherwise it is the goal itself, so that whatever a
    `tolerance` lets pass counts as an error.
    """
    goals, is_open = np.nan_to_num(problem.targets(verdict.scale)), problem.having("at_least")
    found = {}
    for _, block in problem.hamiltonian.blocks():
        rows, words, owners = problem.hamiltonian.places[block], block.words, block.operators
        amounts = np.where(is_open[rows], verdict.averages[block].factors, goals[rows]) * block.coefficients
        if block in problem.made:
            makers, numbers = np.nonzero(problem.made[block])
            words, owners = np.concatenate([words, pauli.numbered(numbers, words.shape[1])]), np.append(owners, makers)
            made = verdict.scale * problem.made[block][makers, numbers]
            amounts = np.column_stack([amounts, np.tile(made, (len(block.sites), 1))])
        if amounts.any():
            found[block] = Operators(words, owners, amounts.round(_DIGITS))
    return found
