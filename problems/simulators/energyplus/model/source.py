"""The user's model, of which each run gets an edited copy."""

import functools
import json
import re
import tempfile
from pathlib import Path

from problems.errors import InputError, SimulationError
from problems.simulators import fingerprints
from problems.simulators.energyplus.engine import (
    Model,
    Schema,
    engine_for,
    engine_schema,
    find_engines,
    run_engine,
)
from problems.simulators.energyplus.model.idf import Idf, split_objects
from problems.simulators.folders import PathLike, existing_path
from problems.tables.decoding import marked_encoding, read_bytes

_VERSION = re.compile(r"\d+\.\d+")


def is_template(kind: str) -> bool:
    return kind.casefold().startswith("hvactemplate:")


class Source:
    """An IDF or epJSON model, and the engine of its version."""

    def __init__(self, model: PathLike | Model, engine: PathLike | None) -> None:
        engines = find_engines(engine)
        self.paths: list[Path] = []
        if isinstance(model, dict):
            text, self.name, home = json.dumps(model, default=_plain), "The model", Path.cwd()
        else:
            path = existing_path(model, "model")
            text, self.name, home = _text(path), path.name, path.parent
            self.paths.append(path)
        self._json: str | None = None
        self._written: Idf | None = None  # as the user wrote it
        self._expanded: Idf | None = None  # with its templates replaced by what they stand for
        if text.lstrip().startswith("{"):
            self._read_epjson(text, engines)
        else:
            self._read_idf(text, engines)
        # The engine looks in its own folder too, which holds data sets.
        self.homes = (home, Path.cwd(), self.engine.resolve().parent)
        if "Building" not in self.model():
            raise InputError(f"{self.name} has no Building object. Give an IDF or epJSON model.")

    def _read_idf(self, text: str, engines: list[Path]) -> None:
        objects = split_objects(text)
        self.fingerprint = fingerprints.of_data(objects)
        # Looked up first, since an old model fails in the engine with a misleading error.
        stated = [words[-1] for words in objects if words[0].casefold() == "version"]
        self.engine = engine_for(_version(stated), engines, self.name)
        try:
            expanded = _validated(text, self.engine, any(is_template(o[0]) for o in objects))
            self._written = Idf(objects, self.schema)
        except (SimulationError, InputError) as error:
            raise InputError(f"{self.name} cannot be read. Mend it first. {error}") from error
        self._expanded = Idf(split_objects(expanded), self.schema) if expanded else self._written

    def _read_epjson(self, text: str, engines: list[Path]) -> None:
        try:
            model = json.loads(text)
            stated = [str(item["version_identifier"]) for item in model.get("Version", {}).values()]
            if not all(isinstance(x, dict) for objects in model.values() for x in objects.values()):
                raise TypeError("an object is no table of fields")
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self.name} is not valid epJSON ({error}). Export it again."
            ) from error
        self.engine = engine_for(_version(stated), engines, self.name)
        if any(map(is_template, model)):  # only an IDF can be expanded
            ordered = {kind: dict(sorted(objects.items())) for kind, objects in model.items()}
            self._read_idf(Idf([], self.schema).text(ordered, self.schema), engines)
        else:
            self._json = text
        self.fingerprint = fingerprints.of_data(model)

    @property
    def schema(self) -> Schema:
        return engine_schema(self.engine)

    def model(self, *, as_written: bool = False) -> Model:
        """A new copy of the data, with the templates expanded unless `as_written`."""
        idf = self._written if as_written else self._expanded
        return idf.model(self.schema) if idf else dict(json.loads(str(self._json)))

    def expand(self, written: Model, folder: Path, timeout: float | None) -> Idf:
        """A copy whose templates were edited, expanded by the engine in a run's folder."""
        assert self._written is not None
        text = _convert(
            self._written.text(written, self.schema), self.engine, folder, timeout, True
        )
        return Idf(split_objects(text), self.schema)

    def encoded(self, model: Model, like: Idf | None = None) -> tuple[bytes, str]:
        """An edited copy in the source's own format, and its file's ending."""
        if idf := like or self._expanded:
            return idf.text(model, self.schema).encode(), ".idf"
        return json.dumps(model, indent=1, default=_plain).encode(), ".epJSON"

    def write(self, model: Model, folder: Path, like: Idf | None = None) -> str:
        """Write that. Returns the file's name."""
        data, ending = self.encoded(model, like)
        (folder / f"in{ending}").write_bytes(data)
        return f"in{ending}"


def _plain(number: object) -> object:
    return number.item()  # type: ignore[attr-defined]


def _text(path: Path) -> str:
    data = read_bytes(path)
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _version(stated: list[str]) -> str | None:
    match = _VERSION.match(stated[0]) if stated else None
    return match[0] if match else None


@functools.lru_cache(maxsize=8)
def _validated(text: str, engine: Path, expand: bool) -> str:
    with tempfile.TemporaryDirectory() as temporary:
        return _convert(text, engine, Path(temporary), 600, expand)


def _convert(text: str, engine: Path, folder: Path, timeout: float | None, expand: bool) -> str:
    """Have the engine read an IDF and stop. Returns the expanded text, if that is asked for."""
    (folder / "written.idf").write_bytes(text.encode())
    arguments = [*(["-x"] if expand else []), "--convert-only", "written.idf"]
    run_engine(engine, arguments, folder, timeout)
    if not expand:
        return ""
    if not (folder / "eplusout.expidf").is_file():
        raise SimulationError("EnergyPlus did not expand the HVACTemplate objects.")
    expanded = _text(folder / "eplusout.expidf")
    for kind, *words in split_objects(expanded):
        if kind == "Output:PreprocessorMessage" and words[1].casefold() == "fatal":
            raise SimulationError(f"EnergyPlus: {' '.join(words[2:])}")
    return expanded
