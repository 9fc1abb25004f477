"""What is optimised, and how it is simulated."""

from problems.contexts.fidelity import Fidelity
from problems.contexts.scenarios import Scenarios
from problems.definition.curves import Curve
from problems.definition.outputs import Constraint, Objective, Output
from problems.definition.variables import Choice, Integer, Ordinal, Real
from problems.errors import DataWarning, InputError, SimulationError
from problems.library import available, get
from problems.observations import Measured
from problems.problem import Problem
from problems.simulators.command import Command
from problems.simulators.energyplus.inputs.bindings import Bind
from problems.simulators.energyplus.inputs.windows import WindowRatio
from problems.simulators.energyplus.outputs.reports import ReportCell
from problems.simulators.energyplus.outputs.series import Meter, OutputVariable
from problems.simulators.energyplus.simulator import EnergyPlus
from problems.simulators.pattern import Pattern
from problems.simulators.readers import Field

__all__ = [
    "Bind",
    "Choice",
    "Command",
    "Constraint",
    "Curve",
    "DataWarning",
    "EnergyPlus",
    "Fidelity",
    "Field",
    "InputError",
    "Integer",
    "Measured",
    "Meter",
    "Objective",
    "Ordinal",
    "Output",
    "OutputVariable",
    "Pattern",
    "Problem",
    "Real",
    "ReportCell",
    "Scenarios",
    "SimulationError",
    "WindowRatio",
    "available",
    "get",
]
