"""Recipes inside Qiskit circuits: a transpiler pass, and a scheduling stage for `transpile`."""

try:
    import qiskit  # noqa: F401
except ImportError as failure:
    raise ImportError('this needs Qiskit: in the checkout, run `pip install ".[qiskit]"`') from failure

from .decouple import Decouple
from .plugin import SchedulingPlugin

__all__ = ["Decouple", "SchedulingPlugin"]
