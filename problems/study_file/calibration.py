"""The [observed] and [calibration] sections of a study file."""

from functools import partial
from pathlib import Path
from typing import Any

from problems.errors import InputError, check_among
from problems.observations import Measured
from problems.study_file.entries import as_table, build, each


def read_calibration(document: dict[str, Any], home: Path) -> dict[str, Any]:
    """The arguments of `calibrate` that are its own. No sheet is read yet."""
    options = as_table(document.get("calibration", {}), "calibration")
    for key in options:
        check_among("key in [calibration]:", key, ("error", "discrepancy"))
    check_among("discrepancy", options.get("discrepancy"), (None, True, False))
    observed = each(document, "observed", partial(_measured, home, options.pop("error", None)))
    if not observed:
        raise InputError('Add the measurements under [observed], as in gas = "bills.csv".')
    return options | {"observed": observed}


def _measured(home: Path, error: Any, _: str, entry: Any) -> Measured:
    """A file's name, a number or a list, or a table with `file` or `values` and the options."""
    if not isinstance(entry, dict):
        entry = {"file" if isinstance(entry, str) else "values": entry}
    entry = dict(entry)
    if len(keys := entry.keys() & {"file", "values"}) != 1:
        raise InputError("Give either file or values.")
    source = entry.pop(*keys)
    if "file" in keys:
        if not isinstance(source, str):
            raise InputError(f"file is a file's name, got {source!r:.100}.")
        source = home / Path(source).expanduser()
    if "error_column" not in entry:
        entry.setdefault("error", error)
    return build(Measured, entry, source)
