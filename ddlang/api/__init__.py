"""The Python interface. `simulating` is not imported here, so that a compile does not pay for the simulator."""

from ..ir.diagnostics import Error
from ..ir.schedule import Pulse, Schedule
from .compiling import Result, compile

__all__ = ["Error", "Pulse", "Result", "Schedule", "compile"]
