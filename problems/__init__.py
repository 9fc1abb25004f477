"""What is optimised, and how it is simulated."""

from problems.errors import InputError, SimulationError
from problems.library import available, get
from problems.outputs import Constraint, Objective
from problems.problem import Problem
from problems.variables import Choice, Integer, Ordinal, Real

__all__ = [
    "Choice",
    "Constraint",
    "InputError",
    "Integer",
    "Objective",
    "Ordinal",
    "Problem",
    "Real",
    "SimulationError",
    "available",
    "get",
]
