"""Which strings of the Hamiltonian a selection picks."""

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, find, stack
from ..ir.diagnostics import Diagnostic, Error, Mistakes, error, warning
from ..ir.hamiltonian import Block, Hamiltonian, Term
from .sites import SiteSets
from .syntax import Node
from .terms import place, supports


class Picker:
    def __init__(self, hamiltonian: Hamiltonian, complete: bool, sites: SiteSets) -> None:
        self.hamiltonian, self.complete, self.sites = hamiltonian, complete, sites
        self.terms = {term.name: term for term in hamiltonian.terms}
        self.warnings: list[Diagnostic] = []

    def describe(self, string: Array) -> str:
        assert self.sites.graph
        return pauli.describe(string, self.sites.graph.qubits)

    def describe_row(self, row: int) -> str:
        return self.describe(self.hamiltonian.strings[row])

    def term(self, pick: Node) -> Term:
        """A pick that must be a whole term."""
        if pick.optional(1) or pick[0].kind != "NAME" or pick.text == "rest":
            fix = "name a term of the Hamiltonian; to turn a part of it, make that part a term of its own"
            raise error("syntax", f"`{pick.text}` is not a term's name", pick.span, fix)
        self._named(pick[0])
        return self.terms[pick.text]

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
            fix = "a goal picks what the Hamiltonian has; `turn TERM into ...` makes new strings, with quarter turns"
            raise error("absent-string", message, pick.span, fix)
        if not len(rows):
            raise error("absent-string", "this picks no string of the Hamiltonian", pick.span)
        self._mind_coefficients(blocks, rows[: len(wanted)], pick)
        # With quarter turns each term has its own rows, and a string is picked in all of them.
        return np.union1d(rows, np.flatnonzero(find(strings, wanted) >= 0)) if len(self.terms) > 1 else rows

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
