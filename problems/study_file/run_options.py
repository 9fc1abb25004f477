"""The [run] section of a study file."""

from pathlib import Path
from typing import Any

from problems.errors import InputError, check_among
from problems.study_file.entries import as_table

RUN_OPTIONS = {
    "budget": int,
    "loop": str | dict,
    "surrogate": str | list | dict,
    "modelling": str | dict,
    "seed": int,
    "workers": int,
    "store": str,
    "initial": str,
    "guide": str,
    "designs": str,
    "fixed": dict,
    "timeout": int | float,
    "time_limit": int | float,
    "retries": int,
    "retry_failed": bool,
    "accept_changes": bool,
}
_PATHS = ("store", "initial", "guide", "designs")


def read_run_options(section: Any, path: Path) -> dict[str, Any]:
    """The options of `optimize` that the file at this absolute path sets."""
    settings = {"store": f"{path.stem}.db"} | as_table(section, "run")
    for key, value in settings.items():
        check_among("option in [run]:", key, RUN_OPTIONS)
        if not isinstance(value, RUN_OPTIONS[key]):
            raise InputError(f"[run]: {key} cannot be {value!r}. Correct it.")
    if isinstance(loop := settings.get("loop"), dict) and "." in str(loop.get("initial")):
        settings["loop"] = loop | {"initial": path.parent / str(loop["initial"])}
    return settings | {key: path.parent / settings[key] for key in _PATHS if key in settings}
