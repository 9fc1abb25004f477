"""Recognising a damaged store when it is read, so that no later step trips over it."""

import contextlib
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from loops.core.guide.runs import Guide
from loops.study.storage.entries import Record, Run
from loops.study.storage.surrogate import stored_modelling, stored_surrogate
from problems.description import from_json, run_variables
from problems.errors import InputError

# The type of each fact. One that may be None may be absent.
_FACTS: dict[str, Any] = {
    "problem": dict,
    "seed": int,
    "n_initial": int,
    "loop": str,
    "settings": list,
    "round": int,
    "queue": dict,
    "memory": dict,
    "stop_reason": str | None,
    "completeness": int | float | None,
    "completeness_range": list | None,
    "table": str | None,
    "fingerprints": dict | None,
    "guide": dict | None,
    "models": dict | None,
    "inputs": list | None,
    "sheets": dict | None,
    "units": dict | None,
    "fixed": dict | None,
    "held": dict | None,
}


class DamagedError(InputError):
    """A store's content is not what any release wrote."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(
            f"{path} is damaged ({cause!s:.200}). It is left as it is. Restore it from a backup, "
            "or choose another path."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


@contextlib.contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    """Report an error as damage. Only for code that reads stored data and runs no user's code."""
    try:
        yield
    except DamagedError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DamagedError(path, cause) from error


def checksum(text: str) -> int:
    """For a loop's memory, whose shape only that loop knows."""
    return zlib.crc32(text.encode())


def check_content(
    facts: dict[str, Any], runs: Sequence[Run], records: Sequence[Record], model_log: list[Any]
) -> None:
    """Raise an error that `blamed_on` reports, unless everything has its type and shape."""
    for name, kind in _FACTS.items():
        value = facts.get(name) if isinstance(None, kind) else facts[name]
        _require(isinstance(value, kind) and (kind is not int or value >= 0), f"its {name}")
    _require(None not in (facts.get(name, ()) for name in ("inputs", "sheets", "units")), "a list")
    width = len(run_variables(facts["problem"]))
    _require(from_json(facts["queue"]).shape[1:] == (width,), "its queue")
    _require(isinstance(from_json(facts["memory"]), dict), "its memory")
    _require(len(facts["settings"]) >= 3, "its settings")
    stored_modelling(facts)
    _require(isinstance(getattr(stored_surrogate(facts), "name", ""), str), "its surrogate")
    bounds = facts.get("completeness_range") or (0, 0)
    _require(len(bounds) == 2 and all(isinstance(x, int | float) for x in bounds), "its range")
    texts = [*(facts.get("inputs") or ()), *(facts.get("units") or {}).values()]
    _require(all(isinstance(text, str) for text in texts), "a name")
    keys = {run.key for run in runs}
    _require(all(map(keys.issuperset, (facts.get("sheets") or {}).values())), "a sheet")
    if (guide := Guide.from_json(facts.get("guide"))) is not None:
        columns: list[Any] = [*guide.inputs.values(), *guide.outputs.values()]
        _require(len(set(map(len, columns))) == 1, "its guide")
    _require(all(isinstance(entry, dict) for entry in model_log), "its model log")
    for run in runs:
        error = run.outcome and run.outcome.error
        is_whole = isinstance(run.finished, int | None) and isinstance(error, str | None)
        _require(is_whole and len(run.codes) == width, f"row {run.key}")
    for item in records:
        _require(all(isinstance(text, str) for text in item[:3]), "a record")
        if item.kind == "correction":
            _require(item.key in keys and item.content.keys() >= {"outputs", "error"}, "a record")


def _require(is_sound: bool, part: str) -> None:
    if not is_sound:
        raise ValueError(f"{part} cannot be read")
