"""Models of a simulation's outputs: numeric matrices in, predictions out."""

from surrogates.ann import ANN
from surrogates.base import FitError
from surrogates.gp import GP
from surrogates.horseshoe import Horseshoe
from surrogates.linear import Linear
from surrogates.rbf import RBF
from surrogates.registry import available, create, register
from surrogates.selection import Auto, rank
from surrogates.svr import SVR
from surrogates.uncertainty import WithUncertainty

__all__ = [
    "ANN",
    "GP",
    "RBF",
    "SVR",
    "Auto",
    "FitError",
    "Horseshoe",
    "Linear",
    "WithUncertainty",
    "available",
    "create",
    "rank",
    "register",
]
