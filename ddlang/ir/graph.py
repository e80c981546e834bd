"""A coupling graph, in the user's own qubit numbers."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Array


@dataclass(frozen=True, eq=False)
class Graph:
    """Qubits by the user's numbers, ascending; edges and named bonds as pairs of those numbers.

    `positions` are for drawing. `coordinates` are where the qubits are, with neighbors one unit apart.
    """

    qubits: Array
    edges: Array
    bonds: dict[str, Array] = field(default_factory=dict)
    positions: Array | None = None
    coordinates: Array | None = None

    def places(self, numbers: Array) -> Array:
        """Where these qubits stand in `qubits`."""
        gapless = len(self.qubits) and self.qubits[-1] == len(self.qubits) - 1
        return numbers if gapless else np.searchsorted(self.qubits, numbers)
