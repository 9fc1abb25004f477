"""The measurements of one output, as a linear function of what is simulated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from problems.observations.accuracy import MeasurementError


@dataclass(frozen=True, eq=False)
class Observations:
    """What was measured of one output. Gaps are left out.

    A perfect model gives `values = weights @ simulated`, apart from the `error`. A row of `weights`
    picks a point of a curve, or adds or averages those of a period. An output that is one number
    has one column, and a row for each time that it was measured.

    `positions` place the rows along the curve. If `is_dated`, they are the middles of the measured
    periods in days since 1970. `interval` is "month", "day" or "hour" if the periods are about that
    long. `notes` are sentences on how the measurements were compared.
    """

    name: str
    values: np.ndarray
    weights: sparse.csr_array
    labels: tuple[str, ...]
    positions: np.ndarray
    error: MeasurementError = MeasurementError()  # noqa: RUF009
    unit: str = ""
    interval: str | None = None
    is_dated: bool = False
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def of(self, simulated: ArrayLike) -> np.ndarray:
        """What would be measured: (..., points) gives (..., observations).

        For an output that is one number, the last axis may be left out.
        """
        array, points = np.asarray(simulated, dtype=float), self.weights.shape[1]
        if points == 1 and (array.ndim < 2 or array.shape[-1] != 1):
            array = array[..., None]
        mapped = self.weights @ array.reshape(-1, array.shape[-1]).T
        return np.asarray(mapped.T.reshape(*array.shape[:-1], len(self)))

    def frame(self) -> pd.DataFrame:
        """The values by their labels."""
        return pd.DataFrame({"observed": self.values}, index=pd.Index(self.labels, name=self.name))

    def to_json(self) -> dict[str, Any]:
        """Plain lists and numbers, from which `from_json` makes the same again."""
        weights, size = self.weights, self.error.size
        return vars(self) | {
            "values": self.values.tolist(),
            "weights": [part.tolist() for part in (weights.data, weights.indices, weights.indptr)],
            "points": int(weights.shape[1]),
            "labels": list(self.labels),
            "positions": self.positions.tolist(),
            "error": [self.error.kind, None if size is None else size.tolist()],
            "notes": list(self.notes),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Observations":
        fields, (kind, size) = dict(stored), stored["error"]
        shape = len(stored["values"]), fields.pop("points")
        fields |= {
            "values": np.array(stored["values"], dtype=float),
            "weights": sparse.csr_array(tuple(stored["weights"]), shape=shape, dtype=float),
            "labels": tuple(stored["labels"]),
            "positions": np.array(stored["positions"], dtype=float),
            "error": MeasurementError(kind, None if size is None else np.array(size, dtype=float)),
            "notes": tuple(stored["notes"]),
        }
        return cls(**fields)

    def __repr__(self) -> str:
        ends = " to ".join(dict.fromkeys((self.labels[0], self.labels[-1])))
        unit = f" [{self.unit}]" if self.unit else ""
        return f"<Observations of {self.name!r}{unit}: {len(self):,}, {ends}; error {self.error}>"
