"""The exact search: syndromes as Boolean variables, for CaDiCaL."""

import itertools
from collections.abc import Mapping
from enum import Enum

import numpy as np

from ...ir import pauli
from ...ir.arrays import Array, Strings, classify, find
from ...ir.code import Code
from ...ir.constraints import Constraints
from ...ir.effort import Effort

SHORT = 3_000
"""The budget in conflicts for a search that is one of many, such as a patch or a window."""

LONG = 60_000
"""The budget in conflicts for the search on the whole device, which runs once for each size."""

_SMALL = 20_000
"""A formula with up to this many clauses gets its whole budget. Conflicts on a larger one take longer."""

_SLOWDOWN = 0.7
"""Beyond `_SMALL`, the budget falls as this power of the number of clauses."""

_MOST_CLAUSES = 1_500_000
"""At each level of effort, a larger formula is not built, since its clauses go to the solver one by one from Python."""

_MOST_CLAUSES_A_QUBIT = 8_000
"""A denser formula is not built, since the solver is unlikely to decide it within the budget."""

_SLICE = 3_000
"""The solver stops after this many conflicts so that progress can be reported."""

_CLAUSES_PER_XOR = 4
"""The clauses that define one variable as the XOR of two others."""

_CANDIDATE_LEGS = 12
"""For each generator, this many legs (those of three qubits) are candidates for breaking the symmetry."""

_FIXED_LEGS = 6
"""For each generator, the symmetry is broken on this many legs. More legs would mean longer clauses."""

_BUSY_LEG = 3
"""A leg in at least this many strings goes first, since fixing its syndrome constrains the most."""


class No(Enum):
    """Why the solver returned no code."""

    IMPOSSIBLE = "proved impossible"
    UNKNOWN = "out of steps"


def solve(constraints: Constraints, size: int, conflicts: int, effort: Effort) -> Code | No:
    """A code with `size` generators that meets the constraints, searched within a budget of `conflicts`."""
    if _too_large(constraints, size, effort):
        return No.UNKNOWN
    formula = _Formula(constraints, size)
    formula.fix_basis(any_basis=not constraints.lacks)
    return formula.solve(conflicts, effort)


def complete(constraints: Constraints, size: int, held: Mapping[int, tuple[int, int]], effort: Effort) -> Code | No:
    """A code that meets the constraints and gives the qubits in `held` the columns that they have there."""
    formula = _Formula(constraints, size)
    for qubit, column in held.items():
        bits = np.array(column)[:, None] >> np.arange(size) & 1
        formula.clauses.append((formula.legs[4 * qubit + 1 : 4 * qubit + 3] * (2 * bits - 1)).reshape(-1, 1))
    return formula.solve(SHORT, effort)


def solve_bounded(constraints: Constraints, size: int, effort: Effort) -> Code | No:
    """A code that also cancels what each generator's pulse turns the strings into (see bounded/finite_pulses.py)."""
    if _too_large(constraints, size * 3 ** constraints.strings.shape[1], effort):
        return No.UNKNOWN
    formula = _Formula(constraints, size)
    formula.fix_basis(any_basis=False)
    formula.cancel_turned()
    return formula.solve(SHORT, effort)


def solve_apart(constraints: Constraints, size: int, pairs: Array, effort: Effort) -> Code | No:
    """No generator may act on both qubits of any of these pairs."""
    if _too_large(constraints, size, effort):
        return No.UNKNOWN
    formula = _Formula(constraints, size)
    formula.fix_basis(any_basis=False)
    for a, b in itertools.product((pauli.X, pauli.Z), repeat=2):
        formula.clauses.append(
            -np.stack([formula.legs[4 * pairs[:, 0] + a], formula.legs[4 * pairs[:, 1] + b]], axis=-1)
        )
    return formula.solve(SHORT, effort)


def _too_large(constraints: Constraints, size: int, effort: Effort) -> bool:
    clauses = _CLAUSES_PER_XOR * size * int((pauli.weight(constraints.strings) > 1).sum())
    return clauses > effort.level * min(_MOST_CLAUSES, _MOST_CLAUSES_A_QUBIT * len(constraints))


class _Formula:
    """The constraints in conjunctive normal form. Variable `legs[leg, j]` is bit j of that leg's syndrome."""

    def __init__(self, constraints: Constraints, size: int) -> None:
        self.constraints, self.size, self.variables = constraints, size, 0
        self.clauses: list[Array] = []
        x, z = self._fresh(len(constraints)), self._fresh(len(constraints))
        self.legs = np.stack([np.zeros_like(x), x, z, self._xor(x, z)], axis=1).reshape(-1, size)
        self.clauses += [self._bits(constraints.cancel), -self._bits(constraints.keep).reshape(-1, 1)]
        if lacks := constraints.lacks:
            self.clauses.append(np.stack([x if lacks == pauli.X else -x, z if lacks == pauli.Z else -z], axis=-1))

    def _fresh(self, count: int) -> Array:
        self.variables += count * self.size
        return np.arange(self.variables - count * self.size + 1, self.variables + 1).reshape(count, self.size)

    def _xor(self, a: Array, b: Array) -> Array:
        c = self._fresh(len(a))
        self.clauses += [np.stack(signs, axis=-1) for signs in ((-a, -b, -c), (a, b, -c), (a, -b, c), (-a, b, c))]
        return c

    def _bits(self, strings: Strings) -> Array:
        """The variables of each string's syndrome. Strings that end alike share the XORs."""
        bits = self.legs[strings[:, -1]]
        for column in strings.T[-2::-1]:
            longer = column != 0
            pairs, place = classify(np.column_stack([column[longer], bits[longer]]))
            bits[longer] = self._xor(self.legs[pairs[:, 0]], pairs[:, 1:])[place]
        return bits

    def fix_basis(self, any_basis: bool) -> None:
        """Break the symmetry between bases, on the busiest letters of the first qubits.

        Generators can always be reordered so that they come into use in turn. With any basis allowed, a syndrome
        that brings a new generator into use can also be that generator alone (the reduced echelon form).
        """
        uses = np.bincount(self.constraints.strings.ravel(), minlength=len(self.legs))
        legs = [leg for leg in range(min(len(self.legs), _CANDIDATE_LEGS * self.size)) if leg & 3]
        rows = self.legs[sorted(legs, key=lambda leg: uses[leg] < _BUSY_LEG)[: _FIXED_LEGS * self.size]]
        for k, j in itertools.product(range(len(rows)), range(self.size)):
            if j:
                earlier = k if any_basis else k + 1
                self.clauses.append(np.append(rows[:earlier, j - 1], -rows[k, j])[None])
            if any_basis:
                others = (i for i in range(self.size) if i != j)
                self.clauses += [np.append(rows[:k, j], -rows[k, [i, j]])[None] for i in others]

    def cancel_turned(self) -> None:
        """If a generator commutes with a string and turns an even number of its letters, the result must cancel."""
        strings, keep = self.constraints.strings, self.constraints.keep
        own = self._bits(strings)
        for turns in itertools.product((0, 1, 2), repeat=strings.shape[1]):
            places = np.flatnonzero(turns)
            if not len(places) or len(places) % 2:
                continue
            rows = np.flatnonzero(strings[:, places].all(axis=1))
            legs, turned = strings[rows][:, places], strings[rows]
            pulses = legs & ~3 | ((legs & 3) - 1 + np.array(turns)[places]) % 3 + 1
            turned[:, places] = legs ^ pulses & 3
            unless = np.concatenate([-self.legs[legs], self.legs[pulses], own[rows, None]], axis=1).transpose(0, 2, 1)
            cancelled = np.repeat(self._bits(turned)[:, None], self.size, axis=1)
            self.clauses.append(np.concatenate([unless, cancelled], axis=2)[find(turned, keep) < 0])

    def solve(self, conflicts: int, effort: Effort) -> Code | No:
        from pysat.solvers import Cadical153

        clauses = [part.reshape(-1, part.shape[-1]) for part in self.clauses]
        budget = int(effort.level * conflicts / max(1.0, sum(map(len, clauses)) / _SMALL) ** _SLOWDOWN)
        with Cadical153() as solver:
            for clause in itertools.chain.from_iterable(part.tolist() for part in clauses):
                solver.add_clause(clause)
            for spent in range(0, budget, _SLICE):
                effort.tell(f"searching {1 << self.size} slots on {len(self.constraints):,} qubits", spent / budget)
                solver.conf_budget(min(_SLICE, budget - spent))
                try:
                    answer = solver.solve_limited()
                except Exception as failure:
                    # The solver turns Ctrl-C into an error of its own.
                    raise KeyboardInterrupt if "interrupt" in str(failure) else failure from None
                if answer is not None:
                    return self._code(solver.get_model()) if answer else No.IMPOSSIBLE
        return No.UNKNOWN

    def _code(self, model: list[int]) -> Code:
        values = (np.array([0, *model]) > 0)[self.legs] @ (1 << np.arange(self.size))
        return Code(self.size, values[pauli.X :: 4], values[pauli.Z :: 4])
