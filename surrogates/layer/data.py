"""The training data of one output."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from surrogates.encoding import Encoding


@dataclass(frozen=True)
class Data:
    """Features X (points, features), which `encoding` describes, and finite values y (points,).

    For a `Joint` surrogate, `outputs` (points, outputs) has all outputs, with NaN where one is
    unknown, and y is its `column`. They share their fits through the dict `joint_fits`.
    Rows with equal `groups` are one run.
    """

    X: np.ndarray
    y: np.ndarray
    encoding: Encoding | None = None
    outputs: np.ndarray | None = None
    column: int = 0
    joint_fits: dict[Any, Any] = field(default_factory=dict)
    groups: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.y)

    @property
    def is_constant(self) -> bool:
        return bool(np.ptp(self.y) == 0)

    def take(self, rows: np.ndarray) -> "Data":
        outputs = None if self.outputs is None else self.outputs[rows]
        groups = None if self.groups is None else self.groups[rows]
        return replace(self, X=self.X[rows], y=self.y[rows], outputs=outputs, groups=groups)


@dataclass(frozen=True)
class ByFold(Data):
    """Data that are derived anew without each fold, such as a component's scores.

    X and y have each row as it is when held out. `training` has all rows as each fold's fit sees
    them.
    """

    folds: np.ndarray = field(kw_only=True)
    training: dict[int, Data] = field(kw_only=True)

    def take(self, rows: np.ndarray) -> Data:
        (fold,) = np.unique(np.delete(self.folds, rows))
        return self.training[fold].take(rows)
