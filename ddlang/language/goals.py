"""The goals of a recipe: which strings each one picks."""

from fractions import Fraction

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, find, stack
from ..ir.diagnostics import Diagnostic, Error, Mistakes, error, warning
from ..ir.hamiltonian import Block, Hamiltonian
from ..ir.problem import Goal
from .sites import SiteSets
from .syntax import Node
from .terms import place, supports
from .values import Values

KEYWORDS = ("suppress", "preserve", "rescale", "ignore")


def read_goals(
    block: Node, hamiltonian: Hamiltonian, complete: bool, sites: SiteSets
) -> tuple[tuple[Goal, ...], Array, list[Diagnostic]]:
    """The goals, each string's place among them, and warnings. Goal 0 holds the strings that no statement picks.

    `complete` is false when a term was lost to a mistake; a string that seems absent is then no new mistake.
    """
    goals, goal_of = [Goal("ignore")], np.zeros(len(hamiltonian.strings), dtype=np.int64)
    mistakes, picker, rest = Mistakes(), _Picker(hamiltonian, complete, sites), 0

    def conflict(what: str, earlier: Goal) -> Error:
        notes = [("its other goal is given here", earlier.span)]
        fix = "give each string one goal; `rest` picks what no other goal does"
        return error("conflicting-goals", f"{what} has two goals: `{earlier}` and `{goal}`", goal.span, fix, notes)

    for statement in block.all(*KEYWORDS):
        with mistakes.caught():
            goals.append(goal := _goal(statement, sites.values))
            rows, takes_rest = picker.pick(statement[0])
            if takes_rest and rest and goals[rest] != goal:
                raise conflict("`rest`", goals[rest])
            clashes = np.array([index > 0 and other != goal for index, other in enumerate(goals)])[goal_of[rows]]
            if clashes.any():
                row = rows[clashes][0]
                raise conflict(picker.describe(hamiltonian.strings[row]), goals[goal_of[row]])
            goal_of[rows] = len(goals) - 1
            rest = len(goals) - 1 if takes_rest else rest
    mistakes.check()
    goal_of[goal_of == 0] = rest
    return tuple(goals), goal_of, picker.warnings


def _goal(statement: Node, values: Values) -> Goal:
    amount, span = statement.optional(1), statement.span
    factor = values.quantity(amount, "number") if amount else Fraction(statement.kind == "preserve")
    if statement.kind == "preserve":
        if not 0 < factor <= 1:
            raise error("bad-value", "`at least` takes a share above 0 and at most 1", statement[1].span)
        return Goal("at_least" if amount else "preserve", factor, span)
    return Goal("ignore" if statement.kind == "ignore" else "rescale" if factor else "suppress", factor, span)


class _Picker:
    def __init__(self, hamiltonian: Hamiltonian, complete: bool, sites: SiteSets) -> None:
        self.hamiltonian, self.complete, self.sites = hamiltonian, complete, sites
        self.terms = {term.name: term for term in hamiltonian.terms}
        self.warnings: list[Diagnostic] = []

    def describe(self, string: Array) -> str:
        assert self.sites.graph
        return pauli.describe(string, self.sites.graph.qubits)

    def pick(self, selection: Node) -> tuple[Array, bool]:
        """The rows that a selection picks, and whether it says `rest`. Operators wait for the next `on`."""
        mistakes, rows, waiting, rest = Mistakes(), [np.zeros(0, dtype=np.int64)], list[Node](), False
        last_on = max((i for i, pick in enumerate(selection.children) if pick.optional(1)), default=-1)
        for index, pick in enumerate(selection.children):
            node, where = pick[0], pick.optional(1)
            with mistakes.caught():
                if where:
                    operators, waiting = [*waiting, node], []
                    rows.append(self._placed(operators, where, pick))
                elif index < last_on and (node.kind != "NAME" or node.text in ("any", *self.sites.values.names)):
                    waiting.append(node)
                elif node.text == "rest":
                    rest = True
                else:
                    rows.append(self._named(node))
        mistakes.check()
        return np.concatenate(rows), rest

    def _named(self, node: Node) -> Array:
        definitions = self.sites.values.definitions
        if node.text in self.terms:
            return self.hamiltonian.rows(self.terms[node.text])
        if node.text in definitions.of("term"):
            raise Error()
        if node.kind != "NAME" or node.text in ("any", *self.sites.values.names):
            raise error("syntax", f"`{node.text}` needs sites", node.span, f"write `{node.text} on edges`, for example")
        raise definitions.unknown(node, "term", [*definitions.of("term"), "rest"])

    def _placed(self, operators: list[Node], where: Node, pick: Node) -> Array:
        strings = self.hamiltonian.strings
        blocks = place([node for node in operators if node.text != "any"], where, self.sites)
        wanted = stack(*(block.strings() for block in blocks))
        rows = find(wanted, strings)
        if any(node.text == "any" for node in operators):
            inside = stack(*(4 * qubits + 3 for qubits in supports(self.sites.evaluate(where), where.span).values()))
            rows = np.append(rows, np.flatnonzero(find(np.where(strings, strings | 3, 0), inside) >= 0))
        if not self.complete and (not len(rows) or (rows < 0).any()):
            raise Error()
        if len(absent := wanted[rows[: len(wanted)] < 0]):
            more = f" and {len(absent) - 3:,} more" if len(absent) > 3 else ""
            message = f"the Hamiltonian lacks {', '.join(map(self.describe, absent[:3]))}{more}"
            fix = "π pulses change only the sign of a string, so a goal can pick only what the Hamiltonian has"
            raise error("absent-string", message, pick.span, fix)
        if not len(rows):
            raise error("absent-string", "this picks no string of the Hamiltonian", pick.span)
        self._mind_coefficients(blocks, rows[: len(wanted)], pick)
        return rows

    def _mind_coefficients(self, blocks: list[Block], rows: Array, pick: Node) -> None:
        """A selection only picks strings, so a coefficient of its own was probably meant as a factor."""
        if all((np.abs(block.coefficients) == 1).all() for block in blocks):
            return
        written = np.concatenate([np.tile(block.coefficients, len(block.sites)) for block in blocks])
        actual = np.zeros(len(self.hamiltonian.strings))
        for block, places in self.hamiltonian.places.items():
            actual[places] = block.coefficients
        if not np.allclose(written, actual[rows]):
            fix = "give each factor a goal of its own, as in `rescale ZZ on edges by 0.5`"
            self.warnings.append(
                warning("unused-coefficient", "a selection's coefficients have no effect", pick.span, fix)
            )
