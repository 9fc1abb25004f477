"""A simulator that looks designs up in a table."""

import hashlib
import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from problems.definition.space import Space
from problems.errors import SimulationError


class TableSimulator:
    """Returns the outputs of a design's row. `codes` must hold each design once."""

    def __init__(self, space: Space, codes: np.ndarray, outputs: pd.DataFrame) -> None:
        self.space, self.codes = space, codes
        self.outputs = {name: outputs[name].to_numpy(dtype=float) for name in outputs}

    def __call__(self, design: dict[str, Any]) -> dict[str, float]:
        row = self._rows.get(self.space.keys(self.space.encode(design)[None])[0])
        if row is None:
            raise SimulationError("The table has no row for this design.")
        outputs = {name: float(column[row]) for name, column in self.outputs.items()}
        return {name: value for name, value in outputs.items() if not math.isnan(value)}

    def rows_of(self, codes: np.ndarray) -> np.ndarray:
        """The rows of designs that the table has."""
        return np.array([self._rows[key] for key in self.space.keys(codes)], dtype=np.intp)

    @cached_property
    def _rows(self) -> dict[bytes, int]:
        return dict(zip(self.space.keys(self.codes), range(len(self.codes)), strict=True))

    @cached_property
    def fingerprint(self) -> str:
        """Differs between tables, so that a store can tell them apart."""
        digest = hashlib.sha256(self.codes.tobytes())
        for column in self.outputs.values():
            digest.update(column.tobytes())
        return digest.hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_rows"}
