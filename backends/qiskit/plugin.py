"""`transpile(..., scheduling_method="ddlang")`."""

from typing import Any

from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.passmanager import ConditionalController
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ContainsInstruction
from qiskit.transpiler.preset_passmanagers.common import generate_scheduling
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from .decouple import Decouple


class SchedulingPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """Qiskit's as-late-as-possible stage, which cannot time control flow, and then the default recipe."""

    def pass_manager(self, pass_manager_config: Any, optimization_level: int | None = None) -> PassManager:
        config, names = pass_manager_config, sorted(CONTROL_FLOW_OP_NAMES)
        decouple = Decouple(config.target)
        alap = generate_scheduling(config.instruction_durations, "alap", config.timing_constraints, config.target)
        straight = ConditionalController(
            alap.to_flow_controller(), lambda found: not any(found[f"contains_{n}"] for n in names)
        )
        return PassManager([ContainsInstruction(names), straight, decouple])
