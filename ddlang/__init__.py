"""ddlang compiles a description of a device and its goals to a verified dynamical-decoupling sequence.

The names in `__all__` are public, with `ddlang.backends.Backend` and `Job`, and `ddlang.backends.qiskit.Decouple`.
Every other module and name is internal and may change.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import Error, Pulse, Result, Schedule, compile
    from .api.simulating import Simulation, simulate

__all__ = ["Error", "Pulse", "Result", "Schedule", "Simulation", "compile", "simulate"]


def __getattr__(name: str) -> object:
    """The compiler loads on first use, so that the command can catch Ctrl-C while it starts."""
    if name not in __all__:
        raise AttributeError(f"module 'ddlang' has no attribute {name!r}")
    if name in ("Simulation", "simulate"):
        from .api import simulating

        return getattr(simulating, name)
    from . import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
