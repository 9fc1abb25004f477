"""The files that a model names, such as a schedule in a CSV file."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from problems.errors import InputError
from problems.simulators.energyplus.engine import Model
from problems.simulators.energyplus.model.fields import Place
from problems.simulators.energyplus.model.idf import UNWRITABLE
from problems.simulators.folders import free_name


def names_a_file(field: str) -> bool:
    return field == "file_name" or field.endswith("_file_name")


def file_places(model: Model) -> list[Place]:
    return [
        Place(kind, name, field)
        for kind, objects in model.items()
        for name, fields in objects.items()
        for field, value in fields.items()
        if names_a_file(field) and value
    ]


def locate(text: str, place: Place, homes: Sequence[Path]) -> Path:
    """The file, in the first folder that has it. It may be named as on Windows: with
    backslashes, or in another letter case. Raises InputError if there is none.
    """
    for home in homes:
        for path in (home / text, _any_case(home, PureWindowsPath(text).parts)):
            if os.path.isfile(path):  # noqa: PTH113 (this never raises)
                return path
    raise InputError(
        f"{place}: the file {text!r} does not exist. Give its path from the model's folder, "
        f"{homes[0]}."
    )


def _any_case(folder: Path, parts: Sequence[str]) -> Path:
    for part in parts:
        items = list(folder.iterdir()) if folder.is_dir() and os.access(folder, os.R_OK) else []
        alike = [item for item in items if item.name.casefold() == part.casefold()]
        folder = alike[0] if len(alike) == 1 else folder / part
    return folder


def bundle_files(model: Model, homes: Sequence[Path], files: dict[str, Any]) -> None:
    """Add each file to those that will lie beside the model, and name it so."""
    for place in file_places(model):
        fields = place.holder(model)
        path = locate(str(fields[place.field]), place, homes)
        fields[place.field] = name = free_name(UNWRITABLE.sub("_", path.name), path, files)
        files[name] = path


def anchor_files(model: Model, homes: Sequence[Path], folder: Path) -> None:
    """Give each file a path that holds in a run's folder."""
    copies: dict[Path, str] = {}
    for place in file_places(model):
        fields = place.holder(model)
        path = locate(str(fields[place.field]), place, homes)
        fields[place.field] = path.as_posix()
        if UNWRITABLE.search(path.as_posix()):
            fields[place.field] = copies.setdefault(path, f"file-{len(copies)}{path.suffix}")
            shutil.copyfile(path, folder / fields[place.field])
