"""What a study has found."""

from dataclasses import dataclass

import pandas as pd

from problems import Problem


@dataclass(frozen=True)
class Result:
    """The front, and the history that led to it."""

    problem: Problem
    front: pd.DataFrame
    history: pd.DataFrame
    n_evaluations: int
    n_initial: int
    stop_reason: str | None
    model_log: pd.DataFrame
    completeness: float | None
    loop: str
    seed: int
