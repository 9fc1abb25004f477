"""The members that the layer chooses among: each is one surrogate on one scale of an output."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surrogates.base import FitError, Start, fit_from
from surrogates.joint import Joint
from surrogates.layer.data import Data
from surrogates.layer.foreign_regressor import ForeignRegressor
from surrogates.layer.joint_output import JointOutput
from surrogates.layer.posterior import Posterior
from surrogates.layer.settings import Modelling
from surrogates.layer.transforms import Transform
from surrogates.registry import BUILT_IN, DEFAULT, name_of, resolve, seeded, unwrapped
from surrogates.uncertainty import ErrorMap

_MAX_ROWS_FOR_RBF = 500  # its fit is cubic in the rows
_SAME_SCALE = 0.998  # correlation with the untransformed output above which a transform is idle
_CONSTANT_DEVIATION = 0.1  # an output that has never changed may still do so


@dataclass(frozen=True)
class Member:
    """`place` is the surrogate's in the list of candidates.

    `switches` are parameters that are set to True, if a built-in surrogate leaves them None.
    """

    surrogate: Any
    transform: str
    seed: int
    place: int = 0
    switches: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return name_of(self.surrogate)

    @property
    def key(self) -> str:
        """What its hyperparameters are kept under, between fits."""
        return f"{self.transform} {self.place}" if self.place else self.transform

    @property
    def is_costly(self) -> bool:
        """Whether it is a user's, and each held-out fold takes a whole fit."""
        has_shortcut = any(hasattr(self._template, m) for m in ("leave_one_out", "condition"))
        return isinstance(self._resolved, Joint) or not (self._is_built_in or has_shortcut)

    def fit(self, data: Data, start: Start | None = None, *, tunes: bool = True) -> Posterior:
        """Its posterior, not yet calibrated. Unless it `tunes`, it keeps `start` if it can."""
        transform = Transform(self.transform, data.y)
        regressor = self.regressor(data, transform, start, tunes)
        is_checked = tunes or not self._is_built_in  # ours were, at these hyperparameters
        if is_checked and not np.isfinite(regressor.predict(data.X[:2])).all():
            raise FitError("its predictions are not finite")
        if data.is_constant:
            errors = np.full(len(data), _CONSTANT_DEVIATION)
            return Posterior(regressor, transform, ErrorMap(data.X, errors))
        return Posterior(regressor, transform)

    def regressor(self, data: Data, transform: Transform, start: Start | None, tunes: bool) -> Any:
        """A copy of the surrogate, fitted to the transformed output."""
        if isinstance(self._resolved, Joint):
            return JointOutput(id(self.surrogate), self._template, self.seed, data, transform)
        problem = data.X, transform.forward(data.y), start, data.encoding
        if self._is_built_in:
            regressor = copy.copy(self._template)
            vars(regressor).update(
                {s: True for s in self.switches if getattr(regressor, s, 0) is None}
            )
            return fit_from(regressor, *problem, tunes=tunes)
        return ForeignRegressor(self._template, self.seed, *problem, tunes)

    @cached_property
    def _resolved(self) -> Any:
        return seeded(self.surrogate, self.seed)

    @cached_property
    def _template(self) -> Any:
        return unwrapped(self._resolved)

    @property
    def _is_built_in(self) -> bool:
        return type(self._template) in BUILT_IN.values()


def candidates_of(surrogate: Any, combine: str, rows: int = 0) -> list[Any]:
    """The surrogates that a `surrogate=` offers for one output."""
    if surrogate is None and combine == "average":
        return [DEFAULT, "rbf", "trees"] if rows <= _MAX_ROWS_FOR_RBF else [DEFAULT, "trees"]
    if isinstance(surrogate, list | tuple):
        return list(surrogate)
    if combine == "average" and name_of(surrogate) == "auto":
        offered = resolve(surrogate).candidates
        return candidates_of(list(BUILT_IN) if offered is None else offered, combine)
    return [DEFAULT if surrogate is None else surrogate]


def transforms_for(data: Data, modelling: Modelling) -> list[str]:
    """The transforms worth trying. An average gains nothing from a member's near twin."""
    first, *others = modelling.transforms
    if data.is_constant:
        return [first]
    if modelling.combine == "average" and first == "none":
        plain = Transform(first, data.y).forward(data.y)
        bent = {kind: Transform(kind, data.y).forward(data.y) for kind in others if kind != "raw"}
        others = [kind for kind, z in bent.items() if np.mean(plain * z) < _SAME_SCALE]
    return [first, *others]
