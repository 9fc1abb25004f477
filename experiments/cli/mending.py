"""`fewruns correct` and `fewruns discard`: taking back what a study was told."""

from pathlib import Path
from types import SimpleNamespace

from experiments.cli.console import Answer, say
from experiments.cli.pairing import Pairing, agrees, is_finished, is_pending
from experiments.cli.sheets import read_sheet
from experiments.cli.showing import describe
from experiments.cli.sources import dialect_of, open_study
from loops.study.running.engine import Engine
from problems import InputError
from problems.errors import check_among
from problems.tables.records import Record


def correct(given: SimpleNamespace) -> Answer:
    if (given.table is None) == (given.row is None) or (given.row is None) != (not given.set):
        raise InputError("Give the corrected sheet, or --row N with --set NAME=VALUE.")
    with open_study(given, must_exist=True) as engine:
        if given.table is None:
            row = _numbered(engine, given.row)
            corrections = {row: dict(_setting(engine, row, text) for text in given.set)}
        else:
            records = read_sheet(given.table, engine.problem, dialect_of(given))
            corrections = _corrections(engine, given.table, [r for r in records if r.partial])
        if corrections:
            engine.correct(corrections)
        return _done(engine, len(corrections), given)


def _corrections(engine: Engine, sheet: Path, records: list[Record]) -> dict[int, dict[str, float]]:
    """A row that agrees with a run is that run. The others correct the runs that are left."""
    pairing = Pairing(engine, sheet)
    pairing.pair(records, agrees, only_listed=True)
    pairing.pair_in_order(records, is_finished, only_listed=True)
    pairing.pair(records, is_pending, only_listed=True)
    pairing.pair(records, agrees)
    pairing.pair_in_order(records, is_finished)
    corrections = {}
    for record in records:
        row = pairing.paired.get(record.row)
        if row is None or not pairing.runs[row].outcome:
            say(f"Row {record.row} has not been told, so it is left for tell.")
        elif not agrees(pairing.runs[row], record):
            corrections[row] = record.partial
    return corrections


def discard(given: SimpleNamespace) -> Answer:
    if not (given.table or given.row or given.pending):
        raise InputError("Give a sheet of the designs to discard, --row N, or --pending.")
    with open_study(given, must_exist=True) as engine:
        ledger = engine.ledger
        rows = [_numbered(engine, number) for number in given.row or ()]
        rows += ledger.pending if given.pending else ()
        if given.table:
            records = read_sheet(given.table, engine.problem, dialect_of(given), False)
            rows += _discarded(engine, given.table, records)
        if rows := list(dict.fromkeys(rows)):
            engine.discard(rows)
        return _done(engine, len(rows), given)


def _discarded(engine: Engine, sheet: Path, records: list[Record]) -> list[int]:
    """A row with results is the run that has them, and one without is a pending run if any is."""
    pairing, filled = Pairing(engine, sheet), [record for record in records if record.partial]
    for only_listed in (True, False):
        pairing.pair(filled, agrees, only_listed)
        pairing.pair(records, is_pending, only_listed)
    pairing.pair_in_order(records, is_finished, only_listed=True)
    pairing.pair_in_order(records, is_finished)
    if unknown := pairing.unpaired(records):
        raise pairing.error(unknown, "the study has no such design. Remove the row.")
    return [pairing.paired[record.row] for record in records]


def _numbered(engine: Engine, number: int) -> int:
    """The ledger's row for a row of the history that the user sees, which has no pending ones."""
    if engine.whole.contexts:
        raise InputError(
            "With scenarios or a fidelity, a row of the history may be several runs. Give a sheet "
            "of the runs instead: `fewruns export --rows runs` lists them."
        )
    finished = sorted(engine.ledger.readings)
    if not 0 <= number < len(finished):
        raise InputError(
            f"There is no row {number}: the study has {len(finished)}, counted from 0. "
            "`fewruns export` lists them."
        )
    return finished[number]


def _setting(engine: Engine, row: int, text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    outcome = engine.ledger.runs[row].outcome
    try:
        number = float(value)
    except ValueError:
        raise InputError(f"--set takes NAME=NUMBER, such as energy=12.4, got {text!r}.") from None
    names = dict.fromkeys([*engine.problem.simulated_names, *((outcome and outcome.outputs) or ())])
    check_among("output", name.strip(), names)
    return name.strip(), number


def _done(engine: Engine, count: int, given: SimpleNamespace) -> Answer:
    texts = [record.text for record in engine.ledger.records[-count:]] if count else []
    say("\n".join(texts) or "Nothing was changed.")
    return describe(engine.result(engine.stop_reason()), given.as_json)
