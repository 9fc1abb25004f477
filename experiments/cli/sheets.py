"""`fewruns ask` and `fewruns tell`: a study whose simulations are run by hand."""

import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from experiments.cli.console import Answer, say
from experiments.cli.pairing import untold
from experiments.cli.showing import describe, with_predicted
from experiments.cli.sources import dialect_of, open_study
from experiments.files import check_targets, write_table
from loops.study.inputs.predictions import check_table_not_predicted
from loops.study.recording.matching import COPIED
from loops.study.result.tables import design_table
from loops.study.running.engine import Engine
from loops.study.storage.entries import Outcome
from problems import InputError, Problem
from problems.tables.curves import headings, read_runs
from problems.tables.records import Record
from problems.tables.table import Dialect, row_list


def read_sheet(
    path: Path, problem: Problem, dialect: Dialect | None = None, needs_outputs: bool = True
) -> list[Record]:
    names, curves, units = problem.returned_names, problem.curves, problem.units
    if needs_outputs:
        check_table_not_predicted(path, problem, dialect)
    optional = () if needs_outputs else [*names, *curves]
    return read_runs(path, problem.space, names, curves, dialect, optional=optional, units=units)


def ask(given: SimpleNamespace) -> Answer:
    with open_study(given, must_exist=False) as engine:
        check_targets([given.out], engine.files.protected())
        _check_replaceable(engine, given.out)
        engine.hold(engine.fixed)
        problem, earlier = engine.problem, list(engine.ledger.pending)
        if (reason := engine.stop_reason()) in ("converged", "threshold"):
            say(f"The loop would stop here ({reason}): more designs are unlikely to pay.")
        if given.count < 0:
            raise InputError(f"--count must be 0 or more, got {given.count}.")
        rows = earlier * given.pending + engine.ask(given.count)
        designs = [engine.design(row) for row in rows]
        table = design_table(engine.ledger, np.array(rows, dtype=int))
        points = [text for curve in problem.curves.values() for text in headings(curve)]
        columns = [*table, *problem.returned_names, *points, "error"]
        write_table(table.reindex(columns=columns), given.out)
        engine.note(sheets=engine.files.add_sheet(given.out, [engine.ledger.runs[r] for r in rows]))
    noun = "runs" if engine.whole.contexts else "designs"
    if earlier and not given.pending:
        say(f"{len(earlier)} earlier {noun} are still out. `ask -n 0 --pending` lists them.")
    units = {name: f" in {unit}" for name, unit in problem.units.items()}
    names = [*problem.returned_names, *problem.curves]
    wanted = ", ".join(name + units.get(name, "") for name in names)
    text = f"Wrote {len(designs)} {noun} to {given.out}. "
    text += f"Fill in {wanted}, or the error, and run tell."
    return Answer(
        {"sheet": str(given.out), "designs": designs},
        text if designs else "No design is left.",
        given.as_json,
    )


def _check_replaceable(engine: Engine, path: Path) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):  # tell has given them
            records = read_sheet(path, engine.problem) if path.exists() else []
    except InputError as error:
        raise InputError(
            f"{path} exists, and is no sheet of this study as it is now. Choose another --out."
        ) from error
    if untold(engine, path, [record for record in records if not record.blank]):
        raise InputError(
            f"{path} holds results that were not told. Run tell, or choose another --out."
        )


def tell(given: SimpleNamespace) -> Answer:
    with open_study(given, must_exist=True) as engine:
        records = read_sheet(given.table, engine.problem, dialect_of(given))
        blank = [record for record in records if record.blank and not given.fail_empty]
        left = [record.row for record in blank]
        filled = [record for record in records if not record.blank or given.fail_empty]
        new = untold(engine, given.table, filled, blank)
        for record, row in new:
            if record.outside and row is None:
                raise InputError(
                    f"{given.table.name}, row {record.row}: {record.outside}. "
                    "Correct it; nothing was told."
                )
        for record, row in new:
            _record(engine, record, row)
        say(f"Recorded {len(new)} rows; {len(records) - len(new) - len(left)} were known already.")
        if left:
            say(
                f"Not filled in, so still out: {row_list(left)}. "
                "--fail-empty counts them as failed."
            )
        _tell_of_awaited_repeats(engine, filled, {record.row for record, _ in new})
        result = engine.result(engine.stop_reason())
    answer = describe(result, given.as_json)
    return with_predicted(answer, result) if given.predicted else answer


def _record(engine: Engine, record: Record, row: int | None) -> None:
    if record.error:
        say(f"Row {record.row} counts as failed: {record.error}")
    outcome = Outcome(None if record.error and not record.partial else record.partial, record.error)
    if row is not None:
        return engine.settle(row, engine.ledger.save(row, outcome, is_told=True))
    # A spreadsheet drops the last two digits, and a repeat must still count as one.
    twins = engine.ledger.find(record.design, lambda row: True, COPIED)
    design = engine.design(twins[0]) if twins else record.design
    engine.add(engine.problem.space.encode(design)[None], outcome)


def _tell_of_awaited_repeats(engine: Engine, filled: list[Record], new: set[int]) -> None:
    pending = engine.ledger.pending
    known = [record for record in filled if record.row not in new and engine.problem.noisy]
    if rows := [record.row for record in known if engine.find(record.design, pending) is not None]:
        say(
            f"Taken for an earlier result, although a repeat is still out: {row_list(rows)}. If it "
            "is that repeat, fill it into the sheet that `ask -n 0 --pending` writes."
        )
