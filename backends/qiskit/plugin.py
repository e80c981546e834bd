"""`transpile(..., scheduling_method="ddlang")`."""

from typing import Any

from qiskit.transpiler import PassManager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from .decouple import Decouple


class SchedulingPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """The default recipe, with every gate as late as possible."""

    def pass_manager(self, pass_manager_config: Any, optimization_level: int | None = None) -> PassManager:
        return PassManager([Decouple(pass_manager_config.target)])
