"""The parts of an evolutionary loop. Any of them fits into any such loop.

>>> from loops import AmmNSGA2
>>> loop = AmmNSGA2(mutation=AdaptiveMutation(), stop=Stagnation())
"""

from loops.evolution.crossover import SimulatedBinaryCrossover, SinglePointCrossover
from loops.evolution.generation import Generation
from loops.evolution.knowledge import SmartInitialisation, SmartMutation
from loops.evolution.mutation import AdaptiveMutation, PolynomialMutation, RedrawMutation
from loops.evolution.stopping import Stagnation

__all__ = [
    "AdaptiveMutation",
    "Generation",
    "PolynomialMutation",
    "RedrawMutation",
    "SimulatedBinaryCrossover",
    "SinglePointCrossover",
    "SmartInitialisation",
    "SmartMutation",
    "Stagnation",
]
