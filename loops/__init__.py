"""Loops that propose designs, and the study that runs and records them."""

from loops.base import Loop
from loops.optimization import optimize
from loops.random_search import Random
from loops.registry import available, register
from loops.result import Result, load
from loops.state import State
from loops.storage.store import StoreError
from loops.study import Study

__all__ = [
    "Loop",
    "Random",
    "Result",
    "State",
    "StoreError",
    "Study",
    "available",
    "load",
    "optimize",
    "register",
]
