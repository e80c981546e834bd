"""Holding each term's averages against its goals."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array
from ..ir.diagnostics import Diagnostic, plural
from ..ir.hamiltonian import Block, Term
from ..ir.problem import Goal, Problem
from .averages import Average

TOLERANCE = 1e-9
"""An average that is this share of its strength from its goal meets it."""


@dataclass(frozen=True)
class Outcome:
    """What became of the strings of one term that have one goal."""

    term: str
    goal: Goal
    strings: int
    low: float
    high: float
    turned: bool
    """Whether their interactions have become other strings, wholly or in part."""
    met: bool
    miss: float
    """The largest distance of one of the strings from its goal."""


def held(
    term: Term, found: dict[Block, Average], problem: Problem, scale: float
) -> Iterator[tuple[Outcome, Diagnostic | None]]:
    """One outcome for each goal as the report words it."""
    if not term.blocks:
        return
    rows = np.concatenate([problem.hamiltonian.places[block] for block in term.blocks], axis=None)
    factors = np.concatenate([found[block].factors for block in term.blocks], axis=None)
    turned = np.concatenate(
        [_largest(block, found[block].made, found[block]) > TOLERANCE for block in term.blocks], axis=None
    )
    wanted = (problem.factors * np.where(problem.having("rescale"), scale, 1))[rows]
    misses = np.where(problem.having("at_least")[rows], wanted - factors, np.abs(factors - wanted))
    misses[problem.having("ignore")[rows]] = 0
    first: dict[str, int] = {}
    goal_of = np.array([first.setdefault(str(goal), i) for i, goal in enumerate(problem.goals)])[problem.goal_of[rows]]
    for index in np.flatnonzero(np.bincount(goal_of)):
        chosen = np.flatnonzero(goal_of == index)
        own, worst, failure = factors[chosen], chosen[misses[chosen].argmax()], None
        if count := int((~(misses[chosen] <= TOLERANCE + problem.recipe.tolerance)).sum()):
            goal = problem.goal(rows[worst])
            bar = f"below {wanted[worst]:.6g}" if goal.kind == "at_least" else f"not {wanted[worst]:.6g}"
            message = (
                f"`{term.name}`: {problem.describe(rows[worst])} is left at {factors[worst]:.6g} of its strength, {bar}"
            )
            if count > 1:
                message += f" ({plural(count, 'string')} of {len(own):,} miss the goal)"
            failure = Diagnostic("goal-missed", message, goal.span)
        low, high = float(own.min()), float(own.max())
        yield (
            Outcome(
                term.name,
                problem.goals[index],
                len(own),
                low,
                high,
                bool(turned[chosen].any()),
                not failure,
                float(misses[worst]),
            ),
            failure,
        )


def _largest(block: Block, made: Array, average: Average) -> Array:
    """For each site and word, its interaction's largest new string, as a share of the largest old one."""
    if not made.size:
        return np.broadcast_to(0.0, average.factors.shape)
    sizes = np.zeros(block.operator_count)
    np.maximum.at(sizes, block.operators, np.abs(block.coefficients))
    return np.asarray((np.abs(made).max(axis=2) / sizes)[:, block.operators][average.kind_of])


def unwanted(block: Block, made: Array, average: Average, problem: Problem) -> Array:
    """The same without ignored strings: an interaction may do anything only if all its strings are ignored."""
    return np.asarray(_largest(block, made, average) * ~problem.having("ignore")[problem.hamiltonian.places[block]])


def made_misses(block: Block, average: Average, problem: Problem, scale: float) -> Array:
    return unwanted(block, average.made - scale * problem.made.get(block, np.zeros(1)), average, problem)


def new_strings(term: Term, found: dict[Block, Average], problem: Problem, scale: float) -> Iterator[Diagnostic]:
    """The strings that an interaction lacks must come out as `turn` asks, and otherwise not at all."""
    for block in term.blocks:
        average = found[block]
        if not average.made.size:
            continue
        wanted = scale * problem.made.get(block, np.zeros(average.made.shape[1:]))
        misses = made_misses(block, average, problem, scale)
        if not misses.max() <= TOLERANCE + problem.recipe.tolerance:
            site, own = np.unravel_index(misses.argmax(), misses.shape)
            made, asked = average.made[average.kind_of[site], block.operators[own]], wanted[block.operators[own]]
            number = np.abs(made - asked).argmax()
            word = pauli.numbered(np.asarray(number), block.sites.shape[1])
            string = pauli.describe(pauli.strings(block.sites[site], word)[0], problem.device.qubits)
            message = f"`{term.name}`: the pulses make {string} of it, at {made[number]:.6g} of its strength"
            yield Diagnostic(
                "goal-missed", f"{message}, not {asked[number]:.6g}" if asked[number] else message, term.span
            )
            return
