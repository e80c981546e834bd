"""A problem as the search for a group sees it."""

from dataclasses import dataclass, replace

import numpy as np

from . import pauli
from .arrays import Array, Colors, Indices, Strings, distinct, stack
from .code import Code
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Constraints:
    """Strings to cancel and to keep, on nodes that stand for `sizes` qubits each.

    A device with two axes `lacks` a letter, which no generator may hold. Where nodes share drive lines, `leaders`
    holds the first node of each one's line.
    """

    sizes: Array
    cancel: Strings
    keep: Strings
    lacks: int = 0
    leaders: Indices | None = None

    @classmethod
    def of_hardware(cls, problem: Problem) -> "Constraints":
        """What no pulse can change.

        An undriven qubit keeps X and Z, and a device with one axis keeps that axis on every qubit. Two qubits on one
        line keep XX and ZZ, since they are always flipped together.
        """
        device = problem.device
        axes, qubits, leaders = pauli.letters(device.axes), np.arange(len(device)), device.leaders
        pairs = np.column_stack([leaders, qubits])[leaders != qubits]
        keep = [pauli.single(device.undriven, [pauli.X, pauli.Z]), pauli.single(qubits, axes if len(axes) == 1 else [])]
        if len(pairs):
            keep.append(pauli.strings(pairs[:, None], np.array([[pauli.X] * 2, [pauli.Z] * 2])))
        lacks = axes[0] ^ axes[1] if len(axes) == 2 else 0
        return cls(np.ones_like(qubits), stack(), stack(*keep), lacks, leaders if len(pairs) else None)

    @classmethod
    def of(cls, problem: Problem) -> "Constraints":
        strings, kept = problem.hamiltonian.strings, problem.having("preserve", "at_least", "rescale")
        return cls.of_hardware(problem).adding(strings[problem.having("suppress")], strings[kept])

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def strings(self) -> Strings:
        return stack(self.cancel, self.keep)

    def adding(self, cancel: Strings, keep: Strings) -> "Constraints":
        return replace(self, cancel=stack(self.cancel, cancel), keep=stack(self.keep, keep))

    def met_by(self, code: Code) -> bool:
        """Whether the group does the job, whatever its generators."""
        return bool(code.syndromes(self.cancel).all() and not code.syndromes(self.keep).any())

    def quotient(self, colors: Colors) -> "Constraints":
        """One node for each color, and each string once."""
        cancel, keep = (distinct(pauli.relabel(rows, colors)) for rows in (self.cancel, self.keep))
        return Constraints(np.bincount(colors, self.sizes).astype(np.int64), cancel, keep, self.lacks)

    def on_lines(self, line_of: Indices) -> "Constraints":
        """One node for each drive line. A string's letters on one line act as their product."""
        cancel, keep = (distinct(pauli.merged(pauli.relabel(rows, line_of))) for rows in (self.cancel, self.keep))
        sizes = np.bincount(line_of, self.sizes).astype(np.int64)
        return Constraints(sizes, cancel, keep[keep.any(axis=1)], self.lacks)

    def patch(self, nodes: Indices) -> "Constraints":
        """Only the strings that lie inside these nodes, which are renumbered in the order given."""
        names = np.full(len(self), -1)
        names[nodes] = np.arange(len(nodes))
        cancel, keep = (pauli.relabel(rows[pauli.inside(rows, names >= 0)], names) for rows in (self.cancel, self.keep))
        return Constraints(self.sizes[nodes], cancel, keep, self.lacks)
