"""The goals of a recipe."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from ..ir import limits, pauli
from ..ir.arrays import Array, Indices, first_seen
from ..ir.diagnostics import Diagnostic, Error, Mistakes, Span, error, plural
from ..ir.hamiltonian import Block, Hamiltonian
from ..ir.problem import Goal
from ..ir.units import exact
from .selections import Picker
from .sites import SiteSets
from .syntax import Node
from .terms import acting
from .values import Values

KEYWORDS = ("suppress", "preserve", "rescale", "turn", "ignore")


@dataclass
class Goals:
    """Each string's goal is `goals[goal_of[row]]`. Goal 0 holds the strings that no statement picks."""

    goals: tuple[Goal, ...]
    goal_of: Array
    made: dict[Block, Array] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)

    def give(self, rows: Indices, goals: list[Goal], places: Indices, describe: Callable[[int], str]) -> None:
        """Row i gets `goals[places[i]]`, unless it has another goal already."""
        taken = self.goal_of[rows] > 0
        pairs = np.column_stack([self.goal_of[rows[taken]], places[taken]])
        for first in first_seen(pairs)[0]:
            earlier, later = self.goals[pairs[first, 0]], goals[pairs[first, 1]]
            if earlier != later:
                raise _conflict(describe(rows[taken][first]), earlier, later)
        self.goal_of[rows] = len(self.goals) + places
        self.goals += tuple(goals)


def read_goals(block: Node, hamiltonian: Hamiltonian, complete: bool, sites: SiteSets) -> Goals:
    """`complete` is false when a term was lost to a mistake; a string that seems absent is then no new mistake."""
    mistakes, picker = Mistakes(), Picker(hamiltonian, complete, sites)
    found = Goals((Goal("ignore"),), np.zeros(len(hamiltonian.strings), dtype=np.int64), warnings=picker.warnings)
    rest: Goal | None = None
    for statement in block.all(*KEYWORDS):
        with mistakes.caught():
            if statement.kind == "turn":
                _turn(statement, picker, found)
                continue
            goal = _goal(statement, sites.values)
            rows, takes_rest = picker.pick(statement[0])
            if takes_rest and rest and rest != goal:
                raise _conflict("`rest`", rest, goal)
            found.give(rows, [goal], np.zeros_like(rows), picker.describe_row)
            rest = goal if takes_rest else rest
    mistakes.check()
    if rest:
        rows = np.flatnonzero(found.goal_of == 0)
        found.give(rows, [rest], np.zeros_like(rows), picker.describe_row)
    return found


def _conflict(what: str, earlier: Goal, later: Goal) -> Error:
    notes = [("its other goal is given here", earlier.span)]
    fix = "give each string one goal; `rest` picks what no other goal does"
    return error("conflicting-goals", f"{what} has two goals: `{earlier}` and `{later}`", later.span, fix, notes)


def _goal(statement: Node, values: Values) -> Goal:
    amount, span = statement.optional(1), statement.span
    factor = values.quantity(amount, "number") if amount else Fraction(statement.kind == "preserve")
    if statement.kind == "preserve":
        if not 0 < factor <= 1:
            raise error("bad-value", "`at least` takes a share above 0 and at most 1", statement[1].span)
        return Goal("at_least" if amount else "preserve", factor, span)
    return Goal("ignore", factor, span) if statement.kind == "ignore" else _by(factor, span)


def _by(factor: Fraction, span: Span, wording: str = "") -> Goal:
    return Goal("rescale" if factor else "suppress", factor, span, wording)


def _turn(statement: Node, picker: Picker, found: Goals) -> None:
    """An interaction's own strings are rescaled or suppressed, and the operator's other strings are to be made."""
    node, operators = statement[1], picker.sites.values.operators(statement[1])
    if len(operators) != 1:
        raise error("bad-value", "a term turns into one operator, not a list", node.span)
    target, wording = acting(operators[0], node), f"turn into {' '.join(node.text.split())}"
    for block in (block for pick in statement[0].children for block in picker.term(pick).blocks):
        size = block.sites.shape[1]
        if len(next(iter(target))) != size:
            message = f"`{node.text}` does not fit the term's sites of {plural(size, 'qubit')}"
            raise error("word-size", message, node.span, "a word has one letter for each qubit of a site")
        limits.SMEARED_WEIGHT.check(size, node.span)
        factors = (
            target.get(pauli.word(word), 0) / exact(float(c))
            for word, c in zip(block.words, block.coefficients, strict=True)
        )
        rows = picker.hamiltonian.places[block]
        goals = [_by(factor, statement.span, wording) for factor in factors]
        found.give(rows.ravel(), goals, np.indices(rows.shape)[1].ravel(), picker.describe_row)
        made = np.zeros((block.operator_count, 4**size))
        for word, coefficient in target.items():
            made[:, int("".join(map(str, pauli.letters(word))), 4)] = coefficient
        made[block.operators, block.numbers] = 0
        if block in found.made and not np.array_equal(found.made[block], made):
            raise error("conflicting-goals", "this term is turned into two operators", statement.span, "keep one")
        if made.any():
            found.made[block] = made
