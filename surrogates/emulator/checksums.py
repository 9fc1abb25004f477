"""Telling a damaged emulator file from one that was only formatted anew.

In JSON an object's keys have no order, and 1.0 is 1. Other programs change both, so neither may
carry meaning in the file or count in its checksums.
"""

import hashlib
import json
from typing import Any

_EXACT = 2**53  # below this, a float holds every whole number
# Damaged models can be fitted again from the data. Damaged data cannot be repaired.
_PARTS = {
    "data": (
        *("order", "columns", "rows", "cells", "outputs", "valid", "curves", "groups"),
        *("fidelity", "cheap_runs"),
    ),
    "models": ("ranking", "blends", "components", "cheap_models"),
}


def canonical(value: Any) -> Any:
    """JSON data in which each whole number is an int."""
    if isinstance(value, dict):
        return {key: canonical(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(canonical, value))
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < _EXACT
    return int(value) if is_whole else value


def checksums(content: dict[str, Any]) -> dict[str, str]:
    return {part: _checksum(content, part) for part in _PARTS}


def is_intact(content: dict[str, Any], part: str) -> bool:
    return bool(content["checksums"][part] == _checksum(content, part))


def _checksum(content: dict[str, Any], part: str) -> str:
    # Every number as a float: some programs write 1e20 with all its digits.
    values = json.loads(
        json.dumps([content[k] for k in _PARTS[part] if k in content]), parse_int=float
    )
    text = json.dumps(canonical(values), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
