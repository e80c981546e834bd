"""Simulated annealing over the order, the axes and the signs of a cycle's pulses."""

import math
import random
from dataclasses import replace

from ..ir.problem import Problem
from . import moves
from .candidates import Candidate, is_playable
from .invariants import Invariants
from .routes import Fold, Route, Speller
from .scoring import Scorer

_HOT = 0.25
"""At first a move that multiplies the loss by e to this power is taken with the chance 1/e. At the end none is."""

_MOVE_STEPS = 60
_CHECK_STEPS = 200
"""The work of making a move, and of checking it against the goals."""


class Chain:
    """One line of search. With a `fold`, the route is the first half of the cycle, and the second follows from it."""

    def __init__(
        self, start: Candidate, route: Route, fold: Fold | None, scorer: Scorer, speller: Speller, goals: Invariants
    ) -> None:
        self.best, self.route, self.fold = start, route, fold
        self.scorer, self.speller, self.goals = scorer, speller, goals
        self.score = scorer(start)

    def anneal(self, steps: float, problem: Problem, rng: random.Random, heat: float = 1.0) -> None:
        """Goes on from the best so far, for this much work."""
        work, wanted = self.scorer.work, self.goals.average(self.best)
        route, end = self.route, work.steps + steps
        self.score = score = self.scorer(self.best)
        while work.steps < end and self.score > 0:
            work.steps += _MOVE_STEPS
            proposed = moves.moved(route, rng, problem.device.quarter_turns)
            candidate = self._candidate(proposed, problem)
            if candidate is None:
                continue
            work.steps += _CHECK_STEPS
            if not self.goals.same(self.goals.average(candidate), wanted):
                continue
            new = self.scorer(candidate)
            temperature = heat * _HOT * max(0, end - work.steps) / steps
            if new <= score * math.exp(temperature * rng.expovariate(1)):
                route, score = proposed, new
                if (new, candidate.pulses) < (self.score, self.best.pulses):
                    self.best, self.route, self.score = candidate, proposed, new

    def unfolded(self) -> "Chain":
        """The same cycle, with its two halves free to differ."""
        route = self.speller.route(self.best.cycle)
        return Chain(self.best, route, None, self.scorer, self.speller, self.goals) if route and self.fold else self

    def _candidate(self, route: Route, problem: Problem) -> Candidate | None:
        cycle = self.speller.cycle(route, self.best.cycle, self.fold)
        if cycle is None or (len(problem.device.apart) and not is_playable(cycle, problem.device)):
            return None
        candidate = replace(self.best, name="search", cycle=cycle)
        return candidate if self.goals.has_room(candidate) else None
