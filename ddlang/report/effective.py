"""What became of each term, and the Hamiltonian that is left."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..ir import pauli
from ..ir.diagnostics import listing, plural
from ..ir.problem import Problem
from ..ir.units import ratio
from ..verify import Outcome, Verdict
from . import text

_NOTHING = 1e-9


def outcomes(verdict: Verdict, width: dict[str, float | None] | None = None) -> list[str]:
    rows = [["term", "strings", "goal", "result", "width leaves" * bool(width)]]
    for outcome in verdict.outcomes:
        share = width[outcome.term] if width and outcome.goal.kind != "ignore" else ""
        left = "not computed" if share is None else share if isinstance(share, str) else f"{share:.3g}"
        rows.append([outcome.term, f"{outcome.strings:,}", str(outcome.goal), _result(outcome), left])
    return text.table(rows) if verdict.outcomes else []


def _result(outcome: Outcome) -> str:
    low, high = (round(value, 12) + 0.0 for value in (outcome.low, outcome.high))
    if high - low > _NOTHING:
        return f"left at {ratio(low)} to {ratio(high)}"
    return "cancelled" if abs(low) < _NOTHING else "kept" if abs(low - 1) < _NOTHING else f"times {ratio(low)}"


def effective(problem: Problem, verdict: Verdict) -> dict[str, dict[str, float]]:
    """For each term, the strings that stay, each with its factor times its coefficient."""
    found: dict[str, dict[str, float]] = {term.name: {} for term in problem.hamiltonian.terms}
    for term, block in problem.hamiltonian.blocks():
        factors, places = verdict.factors[block], problem.hamiltonian.places[block]
        for site, word in np.argwhere(np.abs(factors) > _NOTHING):
            name = problem.describe(places[site, word])
            found[term.name][name] = round(
                found[term.name].get(name, 0) + float(factors[site, word] * block.coefficients[word]), 12
            )
    return found


def summary(problem: Problem, verdict: Verdict) -> Iterator[tuple[str, str]]:
    """The same, with the sites that fare alike counted."""
    for term in problem.hamiltonian.terms:
        counts = Counter[str]()
        for block in term.blocks:
            amounts = (verdict.factors[block] * block.coefficients).round(10)
            for word in np.flatnonzero((np.abs(amounts) > _NOTHING).any(axis=0))[:100]:
                for amount, count in zip(*np.unique(amounts[:, word], return_counts=True), strict=True):
                    if abs(amount) > _NOTHING:
                        counts[f"{ratio(amount)} {pauli.word(block.words[word])}".removeprefix("1 ")] += int(count)
        if counts:
            yield term.name, listing(f"{name} on {plural(count, 'site')}" for name, count in counts.items())
