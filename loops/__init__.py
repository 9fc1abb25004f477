"""Loops that propose designs, and the study that runs and records them."""

from loops.ammnsga2 import AmmNSGA2
from loops.base import Loop
from loops.frontier.loop import Frontier
from loops.nsga2 import ANSGA2, NSGA2
from loops.optimization import optimize
from loops.random_search import Random
from loops.registry import available, register
from loops.result import Result, load
from loops.scalarized import Scalarized
from loops.spea2 import SPEA2
from loops.state import State
from loops.storage.store import StoreError
from loops.study import Study

__all__ = [
    "ANSGA2",
    "NSGA2",
    "SPEA2",
    "AmmNSGA2",
    "Frontier",
    "Loop",
    "Random",
    "Result",
    "Scalarized",
    "State",
    "StoreError",
    "Study",
    "available",
    "load",
    "optimize",
    "register",
]
