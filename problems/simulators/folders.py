"""One folder for each simulation."""

import contextlib
import itertools
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from problems.errors import InputError, SimulationError, check_among, check_range
from problems.simulators.processes import last_words

PathLike = str | os.PathLike[str]
DESIGN_FILE = "design.json"


class IncompleteRunError(SimulationError):
    """The program ran, but not every output could be had. `outputs` holds the others."""

    def __init__(self, reason: str, outputs: Mapping[str, Any] | None = None) -> None:
        super().__init__(reason)
        self.outputs = dict(outputs or {})


def reason_of(error: BaseException) -> str:
    """An error's message, after its type unless the error is one of ours."""
    ours = isinstance(error, SimulationError | InputError)
    return str(error) if ours else f"{type(error).__name__}: {error}"


def existing_path(path: Any, kind: str) -> Path:
    """An absolute path, so that a worker in another folder finds it too."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The {kind} must be a path, got {path!r:.200}.")
    # A study that was written on Windows has backslashes.
    for text in (os.fspath(path), os.fspath(path).replace("\\", "/")):
        if os.path.exists(os.path.expanduser(text)):  # noqa: PTH110, PTH111 (these never raise)
            return Path(text).expanduser().absolute()
    raise InputError(f"The {kind} {os.fspath(path)!r} does not exist. Check the path.")


def design_text(design: Mapping[str, Any]) -> str:
    return json.dumps(design, indent=1, default=str)


def free_name(name: str, source: Path, files: Mapping[str, Any]) -> str:
    """A name for a copy of this file among others, also where letter case does not count."""
    taken = {key.casefold(): value for key, value in files.items()}
    names = (f"{number}-{name}" if number > 1 else name for number in itertools.count(1))
    return next(own for own in names if taken.get(own.casefold(), source) == source)


def check_timeout(timeout: Any) -> None:
    if timeout is not None:
        check_range("timeout, in seconds,", timeout, 1e-3, 2e6)


class RunFolders:
    """Makes the folders under `workdir`, and removes those that `keep` does not ask for."""

    def __init__(self, workdir: PathLike, keep: str) -> None:
        check_among("keep", keep, ("failed", "all"))
        if not isinstance(workdir, str | os.PathLike):
            raise InputError(f"workdir must be a path, got {workdir!r:.200}.")
        self.root, self.keep = Path(workdir).absolute(), keep

    def _make(self) -> Path:
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            return Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=self.root))
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot write in {self.root}: {error}. Set workdir.") from error

    @contextlib.contextmanager
    def new(self, design: Mapping[str, Any]) -> Iterator[Path]:
        """A folder with the design in it. It stays after a failure.

        The failure's reason then names it, and ends with the end of the program's own output.
        """
        folder = self._make()
        (folder / DESIGN_FILE).write_text(design_text(design))
        try:
            yield folder
        except Exception as error:
            reason = f"{reason_of(error)} [files in {folder}]{last_words(folder)}"
            if isinstance(error, IncompleteRunError):
                raise IncompleteRunError(reason, error.outputs) from error.__cause__
            raise SimulationError(reason) from error
        if self.keep != "all":
            shutil.rmtree(folder, ignore_errors=True)
