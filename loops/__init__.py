"""Loops that propose designs, and the study that runs and records them."""

from loops import parts as parts
from loops.algorithms.ammnsga2 import AmmNSGA2
from loops.algorithms.baselines.ehvi import EHVI
from loops.algorithms.baselines.krvea import KRVEA
from loops.algorithms.baselines.moead_ego import MOEADEGO
from loops.algorithms.baselines.parego import ParEGO
from loops.algorithms.baselines.sms_ego import SMSEGO
from loops.algorithms.baselines.tsemo import TSEMO
from loops.algorithms.explore import Explore
from loops.algorithms.frontier.loop import Frontier
from loops.algorithms.model_based import ModelBased
from loops.algorithms.nsga2 import ANSGA2, NSGA2
from loops.algorithms.random_search import Random
from loops.algorithms.registry import available, register
from loops.algorithms.scalarized import Scalarized
from loops.algorithms.spea2 import SPEA2
from loops.calibration.calibrate import calibrate
from loops.calibration.result import Calibration
from loops.core.loop import Loop
from loops.core.state import State
from loops.study.result.loading import load
from loops.study.result.result import Result
from loops.study.running.optimization import optimize
from loops.study.storage.format import StoreError
from loops.study.study import Study

__all__ = [
    "ANSGA2",
    "EHVI",
    "KRVEA",
    "MOEADEGO",
    "NSGA2",
    "SMSEGO",
    "SPEA2",
    "TSEMO",
    "AmmNSGA2",
    "Calibration",
    "Explore",
    "Frontier",
    "Loop",
    "ModelBased",
    "ParEGO",
    "Random",
    "Result",
    "Scalarized",
    "State",
    "StoreError",
    "Study",
    "available",
    "calibrate",
    "load",
    "optimize",
    "register",
]
