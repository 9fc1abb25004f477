"""Simulating a list of designs, in parallel, so that it can be restarted."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from loops import Loop, State, optimize
from problems import Problem, SimulationError


@dataclass(frozen=True, eq=False, repr=False)
class _Listed(Loop):
    codes: np.ndarray

    def propose(self, state: State, n: int) -> np.ndarray:
        return self.codes


def simulate_all(problem: Problem, codes: np.ndarray, options: argparse.Namespace) -> pd.DataFrame:
    """One row of outputs for each row of codes."""
    distinct = np.unique(codes, axis=0)
    history = optimize(
        problem,
        loop=_Listed(distinct),
        budget=len(distinct),
        workers=options.workers,
        store=options.out.with_name(f"{problem.name}-runs.db"),
        progress=True,
    ).history
    if len(history) < len(distinct) or (history["status"] != "ok").any():
        raise SimulationError(f"Not every run finished: {set(history['error'].dropna())}")
    done = np.array([problem.space.encode(design) for design in history.to_dict("records")])
    rows = {key: row for row, key in enumerate(problem.space.keys(done))}
    return history.iloc[[rows[key] for key in problem.space.keys(codes)]].reset_index(drop=True)


def table_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--weather", required=True, help="an EPW file")
    parser.add_argument("--out", type=Path, required=True, help="the table to write, .csv.gz")
    parser.add_argument("--workers", type=int, default=2)
    return parser
