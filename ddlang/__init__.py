"""ddlang compiles a description of a device and its goals to a verified dynamical-decoupling sequence.

The names in `__all__` are public, with `ddlang.backends.Backend` and `Job`, and `ddlang.backends.qiskit.Decouple`.
Every other module and name is internal and may change.
"""

from .api import Result, compile
from .ir.diagnostics import Error
from .ir.schedule import Pulse, Schedule

__all__ = ["Error", "Pulse", "Result", "Schedule", "compile"]
