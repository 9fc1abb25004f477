"""Calibration as a loop: waves of simulations where the posterior is."""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from loops.algorithms.explore import likely_designs
from loops.core.loop import Loop
from loops.core.memory import Memory
from loops.core.state import State
from loops.core.task import Task
from problems.errors import InputError, check_among, listing
from problems.observations import Observations

FACT = "calibration"  # the key of the measurements in a store
_GROWTH = 0.25  # a wave's size, as a share of the runs before it
_COMPARED = ("values", "weights", "positions", "error")
_STALL_GAIN, _LEAST_STALL = 0.8, 60


class _Progress(Memory):
    waves: int = 0
    sharp_fits: int = 0  # in a row
    has_converged: bool = False
    best_odds: float = np.inf  # the emulator's variance over the measurements'
    best_runs: int = 0
    runs: int = 0


class Calibrate(Loop):
    """Simulates where that most sharpens the posterior, until the emulator's error is negligible.

    With no budget it also stops when twice the simulations have hardly lowered that error.
    """

    waits_for_batch = True
    needs_objectives = False

    def __init__(
        self, observed: Mapping[str, Observations], discrepancy: bool | None = None
    ) -> None:
        check_among("discrepancy", discrepancy, (None, True, False))
        self.observed, self.discrepancy = dict(observed), discrepancy

    def __repr__(self) -> str:
        # A store drops the memory of a loop whose text has changed, as it must for other bills.
        stored = [item.to_json() for item in self.observed.values()]
        content = json.dumps([[item[key] for key in _COMPARED] for item in stored]).encode()
        names = listing(self.observed)
        return f"Calibrate({names}: {zlib.crc32(content):08x}, discrepancy={self.discrepancy})"

    def _stored_facts(self) -> dict[str, Any]:
        observed = [item.to_json() for item in self.observed.values()]
        return {FACT: {"observed": observed, "discrepancy": self.discrepancy}}

    def check(self, task: Task) -> None:
        if not task.space.is_free.any():
            raise InputError("Every variable is fixed, so nothing can be calibrated. Give ranges.")
        if formulas := self.observed.keys() - {*task.curves, *task.simulated_names}:
            raise InputError(
                f"{listing(sorted(formulas))} is a formula, and only simulated outputs can be "
                "compared with measurements. Have the simulation return it."
            )

    def propose(self, state: State, n: int) -> np.ndarray:
        from loops.calibration.inference import NEGLIGIBLE_SHARE, infer_from_runs
        from loops.calibration.waves import next_wave

        history, progress = state.history, _Progress(state.memory)
        parameters, runs = int(state.task.space.is_free.sum()), int(history.ok.sum())
        least = int(np.clip(parameters + 4, 5, 12))
        if (missing := min(3 * parameters + 2, 60) - runs - history.n_pending) > 0:
            return state.top_up(likely_designs(state, size := max(missing, least, n)), size)
        inference = infer_from_runs(state, self.observed, self.discrepancy)
        if inference is None:
            return state.top_up(likely_designs(state, n), n)
        share, progress.runs = inference.emulator_share, runs
        if (odds := share / max(1 - share, 1e-12)) < _STALL_GAIN * progress.best_odds:
            progress.best_odds, progress.best_runs = odds, runs
        # A model is believed only after a wave has tested it where the posterior is. Then the
        # likeliest design is simulated, and the model must stand that test too.
        is_sharp = share <= NEGLIGIBLE_SHARE and progress.waves > 0
        progress.sharp_fits = progress.sharp_fits + 1 if is_sharp else 0
        progress.waves += 1
        size = {1: 1, 2: 0}.get(progress.sharp_fits, max(n, least, int(_GROWTH * runs)))
        wave = next_wave(state, inference, size) if size else history.codes[:0]
        progress.has_converged = not len(wave)  # also if every plausible design has been simulated
        return wave

    def stop_reason(self, state: State) -> str | None:
        progress = _Progress(state.memory)
        has_stalled = progress.runs >= 2 * max(progress.best_runs, _LEAST_STALL)
        is_done = progress.has_converged or (has_stalled and state.budget is None)
        return "converged" if is_done else None
