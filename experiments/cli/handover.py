"""`fewruns inputs`: a design's input files."""

import dataclasses
from pathlib import Path
from types import SimpleNamespace

from experiments.cli.console import Answer
from experiments.cli.sources import load_source, named_files
from experiments.reporting.findings import row_text
from experiments.reporting.views import knee_row
from loops import Result
from loops.study.result.handover import chosen_row
from loops.study.result.loading import read_result
from loops.study.storage.format import is_store
from problems import InputError
from problems.simulators.program import Program


def inputs(given: SimpleNamespace) -> Answer:
    if is_store(given.source):
        raise InputError(f"{given.source} holds results, not the model. Name its study file.")
    problem, settings = load_source(given.source, given)
    if not isinstance(problem.simulate, Program):
        raise InputError(f"{given.source} has no Command or EnergyPlus, so it has no input files.")
    if not (store := given.store or settings.get("store")):
        raise InputError("Name the study's store with --store.")
    result = read_result(store, problem, settings.get("accept_changes", False))
    protected = (*result._inputs, *named_files(given.source, settings, given))
    row = _row(result, given.row)
    folder = dataclasses.replace(result, _inputs=protected).write_inputs(
        given.out or Path(f"design-{row}"), row=row, scenario=given.scenario
    )
    text = f"Wrote {row_text(result, row)} to {folder}. HOW-TO-RUN.txt there has the commands."
    if row not in result.front.index:
        text += f" It is not on the front, and its status is {result.history['status'][row]}."
    return Answer({"row": row, "folder": str(folder)}, text, given.as_json)


def _row(result: Result, text: str | None) -> int:
    if text is None and (count := len(result.front)) > 1:
        raise InputError(
            f"The front has {count:,} designs, which `fewruns front` lists. Choose "
            f"one with --row N, or take the knee, row {knee_row(result)}, with --row knee."
        )
    if text not in (None, "knee") and not (text.isascii() and text.isdigit()):
        raise InputError(f"--row takes a row's number or knee, got {text!r}.")
    row = knee_row(result) if text in (None, "knee") else int(text)
    return chosen_row(result.history, result.front, row)
