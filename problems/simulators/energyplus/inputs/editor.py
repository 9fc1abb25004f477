"""All of a simulator's bindings together: checking them, and applying them to a design."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from problems.definition.mentions import mentioned
from problems.definition.variables import Variable
from problems.errors import DataWarning, InputError
from problems.simulators import fingerprints
from problems.simulators.energyplus.engine import Model
from problems.simulators.energyplus.inputs.bindings import (
    Bind,
    check_targets,
    check_values,
    drop_empty_layers,
)
from problems.simulators.energyplus.inputs.effects import unused_objects, why_ignored
from problems.simulators.energyplus.inputs.settings import Setting
from problems.simulators.energyplus.inputs.windows import WindowRatio
from problems.simulators.energyplus.model.fields import Place, every_value, fitted
from problems.simulators.energyplus.model.files import file_places, locate, names_a_file
from problems.simulators.energyplus.model.source import Source, is_template
from problems.simulators.program import Change

Design = Mapping[str, Any]
Bindings = Mapping[str, Bind | WindowRatio | Sequence[Bind | WindowRatio]]
Edit = Callable[[Model, dict[str, Any]], Any]


class Editor:
    """Sets the templates' fields, then the other fields, then the windows, then calls `edit`."""

    def __init__(self, source: Source, bind: Bindings | None, edit: Edit | None) -> None:
        if edit is not None and not callable(edit):
            raise InputError(f"edit must be a function, got {edit!r:.200}.")
        self._source, self.edit, self._pairs = source, edit, _pairs(bind or {})
        self._variables: Sequence[Variable] = ()
        self._settings: list[Setting] | None = None
        model = self._whole_model()
        for key, binding in self._pairs:  # a misspelt name needs no variables to be found
            with _about(key):
                if isinstance(binding, Bind):
                    binding.places(model, source.schema)
                else:
                    binding.facade(model)

    @property
    def edits_templates(self) -> bool:
        return any(isinstance(item, Bind) and is_template(item.type) for _, item in self._pairs)

    def _whole_model(self) -> Model:
        """The templates beside the objects that they stand for: either can be bound."""
        return self._source.model(as_written=True) | self._source.model()

    def _of_kind(self, kind: type) -> list[tuple[Setting, Any]]:
        if self._settings is None:
            self._settings = [Setting(key, binding, None) for key, binding in self._pairs]
        return [(item, item.binding) for item in self._settings if isinstance(item.binding, kind)]

    def reads(self, columns: Collection[str], inputs: Sequence[Variable]) -> set[str]:
        """Those of these inputs that a binding or `edit` names."""
        used = mentioned(self.edit, columns)
        for key, binding in self._pairs:
            with _about(key):
                names = Setting(key, binding, inputs).names
            used |= mentioned(binding.formula, columns) if callable(binding.formula) else names
        return used.intersection(columns)

    def check(self, variables: Sequence[Variable]) -> set[str]:
        """Raise InputError for a binding that would fail or do nothing. Returns the names used."""
        self._variables, self._settings = variables, []
        for key, binding in self._pairs:
            with _about(key):
                self._settings.append(Setting(key, binding, variables))
        model, schema = self._whole_model(), self._source.schema
        bound: dict[Place, list[Any]] = {}
        places = {setting: bind.places(model, schema) for setting, bind in self._of_kind(Bind)}
        for setting, own in places.items():
            with _about(setting.key):
                values = setting.trials()
                for place in own if own[0].rows else own[:1]:
                    check_values(values, place, model, schema)
                if not self.edit:  # which may make the objects and files that they name
                    check_targets(values, own[0], model, schema, self._source.homes)
            for place in own:
                bound[place] = [*bound.get(place, []), *values]
        self._check_effects(places, bound, model)
        for setting, windows in self._of_kind(WindowRatio):
            with _about(setting.key):
                ratios = sorted(setting.trials(), key=lambda x: (str(type(x) is str), x))
                for ratio in ratios[:2] + ratios[-1:]:
                    windows.facade(copy.deepcopy(model)).resize(ratio)
        for place in (
            place for place in file_places(model) if place not in bound and not self.edit
        ):
            locate(str(place.holder(model)[place.field]), place, self._source.homes)
        return set().union(*(setting.names for setting in self._settings))

    def _check_effects(
        self, places: Mapping[Setting, list[Place]], bound: Mapping[Place, list[Any]], model: Model
    ) -> None:
        covered: set[Place] = set()
        unused = set() if self.edit else unused_objects(model, bound)
        for setting, own in reversed(list(places.items())):
            with _about(setting.key):
                if covered.issuperset(own):
                    raise InputError(f"A later binding sets {own[0]} too. Remove one of them.")
                reasons = (why_ignored(place, model, self._source.schema, bound) for place in own)
                reason = next(filter(None, reasons), None)
                if reason and not self.edit:  # which may change the method
                    raise InputError(reason)
            if unused.issuperset(place[:2] for place in own):
                reason = f"Nothing in the model uses {own[0].kind} {own[0].name!r}."
            if reason:
                warnings.warn(f"bind.{setting.key}: {reason}", DataWarning, stacklevel=2)
            covered.update(() if setting.is_conditional else own)

    def set_fields(self, model: Model, design: Design, *, templates: bool) -> list[Change]:
        changes: dict[Place, str] = {}
        schema = self._source.schema
        for setting, bind in self._of_kind(Bind):
            if is_template(bind.type) == templates and setting.applies(design):
                with _about(setting.key):
                    value = setting.value(design)
                    for place in bind.places(model, schema):
                        fields = place.holder(model)
                        changes.setdefault(place, _shown(fields.get(place.field, "")))
                        fields[place.field] = fitted(value, place, schema)
        return [
            Change(str(place), before, _shown(place.holder(model)[place.field]))
            for place, before in changes.items()
        ]

    def _set_windows(self, model: Model, design: Design) -> list[Change]:
        changes = []
        for setting, windows in self._of_kind(WindowRatio):
            if setting.applies(design):
                with _about(setting.key):
                    facade, ratio = windows.facade(model), setting.value(design)
                    changes.append(Change(windows.describe(), f"{facade.ratio:.3g}", _shown(ratio)))
                    facade.resize(ratio)
        return changes

    def apply(self, model: Model, design: Design) -> tuple[Model, list[Change]]:
        """A design's model, from one whose templates are expanded, and what was changed."""
        changes = self.set_fields(model, design, templates=False) + self._set_windows(model, design)
        if self.edit:
            before = dict(every_value(model))
            edited = self.edit(model, dict(design))
            model = edited if isinstance(edited, dict) and "Building" in edited else model
            after = dict(every_value(model))
            changes += [
                Change(str(place), _shown(before.get(place, "")), _shown(after.get(place, "")))
                for place in before | after
                if before.get(place) != after.get(place)
            ]
        drop_empty_layers(model)
        return model, changes

    def fingerprints(self) -> dict[str, str]:
        data: dict[str, list[Any]] = {}
        found: dict[str, str] = {}
        model = self._source.model()
        files = [(place, place.holder(model)[place.field]) for place in file_places(model)]
        for setting, binding in self._of_kind(object):
            common, by_option = setting.fingerprint_data()
            data.setdefault(f"the binding of {setting.key!r}", []).append(common)
            for option, value in by_option.items():
                data.setdefault(f"the binding of {setting.key!r} for {option!r}", []).append(value)
            found |= fingerprints.of_properties(setting.properties, self._variables)
            if isinstance(binding, Bind) and not is_template(binding.type) and self._variables:
                place = binding.places(model, self._source.schema)[0]
                files += [(place, text) for text in setting.trials() if names_a_file(place.field)]
        for place, text in files:
            with contextlib.suppress(InputError):  # `edit` may write it
                path = locate(str(text), place, self._source.homes)
                label = f"the included file {path.name}"
                data.setdefault(label, []).append(fingerprints.of_file(path))
        for label in (label for label in data if label.startswith("the included")):
            data[label] = sorted(set(data[label]))
        return found | {label: fingerprints.of_data(parts) for label, parts in data.items()}


def _pairs(bind: Any) -> list[tuple[str, Bind | WindowRatio]]:
    if isinstance(bind, Mapping):
        pairs = [
            (name, binding)
            for name, given in bind.items()
            for binding in (given if isinstance(given, list | tuple) else [given])
        ]
        if all(isinstance(binding, Bind | WindowRatio) for _, binding in pairs):
            return pairs
    raise InputError(
        "bind has the form {variable: Bind(type, name, field)}, or with a WindowRatio, or lists."
    )


@contextlib.contextmanager
def _about(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"bind.{key}: {error}") from error


def _shown(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
