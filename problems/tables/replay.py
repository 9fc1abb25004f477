"""A problem whose simulator looks designs up in a table."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from problems.errors import SimulationError
from problems.outputs import Constraint, Objective
from problems.problem import Problem
from problems.space import Space
from problems.variables import Variable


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


def replay(
    variables: Sequence[Variable],
    codes: np.ndarray,
    outputs: pd.DataFrame,
    objectives: Iterable[Objective | str],
    constraints: Iterable[Constraint] = (),
    **options: Any,
) -> Problem:
    """The problem that consists of these distinct designs and their outputs."""
    problem = Problem(variables, objectives, constraints, **options)
    problem.space = Space(variables, listed=codes)
    problem.simulate = table = TableSimulator(problem.space, codes, outputs)
    problem._true_front = partial(_true_front, problem, table)
    return problem


def _true_front(problem: Problem, table: TableSimulator) -> pd.DataFrame:
    outputs = pd.DataFrame(table.outputs | problem.formula_columns(table.codes))
    front = problem.front_of(outputs)
    return problem.space.frame(table.codes[front.index]).join(front.reset_index(drop=True))
