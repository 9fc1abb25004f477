"""Writing tables, pages and pictures. `inputs` are the files that must not be replaced."""

import contextlib
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from problems.errors import InputError
from problems.tables.writing import table_bytes
from surrogates.files import PathLike, ProtectedFileError, check_replaceable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def write_file(path: PathLike, data: bytes, inputs: Iterable[PathLike] = ()) -> Path:
    """Write a file, and its folder if need be. Raises InputError if that is refused or fails."""
    with _as_input_error(path):
        Path(path).expanduser().parent.mkdir(parents=True, exist_ok=True)
        return write_atomically(path, data, inputs)


def write_table(frame: pd.DataFrame, path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Save as xlsx, TSV or CSV (perhaps .gz), by the path's ending."""
    return write_file(path, table_bytes(frame, Path(path).name), inputs)


def write_figure(figure: "Figure", path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Save a picture in the format of the path's ending."""
    picture = io.BytesIO()
    figure.savefig(picture, format=Path(path).suffix[1:].lower() or None)
    return write_file(path, picture.getvalue(), inputs)


def check_targets(targets: Iterable[PathLike | None], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before the work is done, targets that cannot be written or that are one file."""
    inputs, seen = list(inputs), set()
    for path in filter(None, targets):
        with _as_input_error(path):
            check_replaceable(path, inputs)
            (target := Path(path).expanduser().resolve()).parent.mkdir(parents=True, exist_ok=True)
        if target in seen:
            raise InputError(f"{path} is named for two outputs. Give each a file of its own.")
        seen.add(target)


@contextlib.contextmanager
def _as_input_error(path: PathLike) -> Iterator[None]:
    try:
        yield
    except ProtectedFileError as error:
        raise InputError(str(error)) from error
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. An older file of that name is "
            "unchanged. Close it if it is open, or choose another."
        ) from error
