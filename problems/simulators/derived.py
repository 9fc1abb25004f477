"""Outputs that are computed from those a program gave, such as a cost from an energy."""

import graphlib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from problems.definition.curves import Curve, read_curves
from problems.definition.expressions import Expression, gives_curve
from problems.definition.outputs import as_number, checked_outputs
from problems.definition.variables import Variable
from problems.errors import InputError, listing

Derive = Callable[[dict[str, Any], dict[str, Any]], Mapping[str, Any]] | Mapping[str, str]

_RAW = "{} (raw)"  # where an output is kept when a derived value takes its name


class Derivation:
    """A function `(outputs, design)`, or formulas by name that may use each other.

    `raw` names the program's own outputs. It is None where only a run can tell.
    """

    def __init__(self, derive: Derive | None, raw: Sequence[str] | None) -> None:
        if not (derive is None or callable(derive) or isinstance(derive, Mapping)):
            raise InputError(
                f"derive must be a function, or a dict of formulas as text, got {derive!r:.200}."
            )
        self.function = derive if callable(derive) else None
        self.texts = dict(derive) if isinstance(derive, Mapping) else {}
        self._raw = raw
        self._formulas: dict[str, Expression] | None = None
        self._variables: set[str] = set()
        self.curves: Mapping[str, Curve] = {}  # those of the problem
        self._steps: set[str] = set()  # other curves, which formulas make on the way
        self.deferred: dict[str, set[str]] = {}  # formulas, with the inputs that a run is not given

    @property
    def names(self) -> list[str]:
        """The values that the formulas give."""
        return list(self.texts)

    @property
    def replaced(self) -> set[str]:
        """The program's own outputs whose names a formula takes."""
        return self.texts.keys() & set(self._raw or ())

    def _curve_names(self, given: Collection[str]) -> set[str]:
        """These curves, and the formulas whose values are curves."""
        names = set(given)
        for _ in self.texts:
            names |= {name for name, text in self.texts.items() if gives_curve(text, names)}
        return names

    def curves_from(self, curves: Mapping[str, Curve]) -> dict[str, Curve]:
        """The formulas that make a curve of these curves, each on the index of its source."""
        found: dict[str, Curve] = {}
        for name in self._curve_names(curves) - curves.keys():
            # It may reduce one curve and keep the points of another.
            source = next(x for x in curves.values() if name in self._curve_names([x.name]))
            found[name] = Curve(name, index=source.index)
        return found

    def compile(self, variables: Sequence[Variable]) -> set[str]:
        """Check the formulas and put them in order. Returns the variables that they use."""
        self._variables = {variable.name for variable in variables}
        known = None if self._raw is None else [*self._raw, *self.names]
        formulas, curves = {}, self._curve_names(self.curves)
        for name, text in self.texts.items():
            if name in self._variables:
                raise InputError(f"derive.{name}: a variable has this name. Rename one of them.")
            try:
                formulas[name] = Expression(text, variables, known, curves)
            except InputError as error:
                raise InputError(f"derive.{name}: {error}") from error
            if name in self.curves and not formulas[name].is_curve:
                raise InputError(f"derive.{name} is one number, but a curve has this name.")
        self._steps = curves - self.curves.keys()
        computed = formulas.keys() - set(self._raw or ())
        self._formulas = formulas
        needs = {name: self._needs(name) & computed for name in formulas}
        try:
            order = graphlib.TopologicalSorter(needs).static_order()
            self._formulas = {name: formulas[name] for name in order}
        except graphlib.CycleError as error:
            raise InputError(
                f"derive: {' needs '.join(map(repr, reversed(error.args[1])))}. "
                "Write one of them without the next, or give it a name of its own."
            ) from error
        return self._variables & set().union(*(formula.names for formula in formulas.values()))

    def _needs(self, name: str) -> set[str]:
        """The names that must have their values before this formula."""
        return (self._formulas or {})[name].names

    def inputs_of(self, columns: Collection[str]) -> dict[str, set[str]]:
        """For each formula that reads some of these variables, also through others, which."""
        found: dict[str, set[str]] = {}
        for name, formula in (self._formulas or {}).items():  # in the order of computing
            others = (found.get(other, ()) for other in self._needs(name))
            found[name] = formula.names.intersection(columns).union(*others)
        return {name: own for name, own in found.items() if own}

    def needs(self, required: Sequence[str]) -> list[str]:
        """The names to look for among the program's outputs."""
        used = set().union(*(formula.names for formula in (self._formulas or {}).values()))
        names = dict.fromkeys([*required, *sorted(used - self._variables)])
        return [name for name in names if name not in self.texts]

    def extend(
        self, raw: Mapping[str, Any], design: Mapping[str, Any]
    ) -> tuple[dict[str, Any], list[Exception]]:
        """A run's outputs with all the derived values that can be had, and why others cannot."""
        derived, errors = self._derive(raw, design)
        derived = {name: value for name, value in derived.items() if name not in self._steps}
        replaced = [name for name in raw if name in derived or name in self.texts]
        if replaced and self._raw is None:
            clash = f"derive: the program gives {listing(replaced)} itself. Choose another name."
            return dict(raw), [InputError(clash)]
        kept = {_RAW.format(name) if name in replaced else name: raw[name] for name in raw}
        return kept | derived, errors

    def refresh(self, stored: Mapping[str, Any], design: Mapping[str, Any]) -> dict[str, Any]:
        """Stored outputs with the derived values computed again. Stale ones are left out."""
        if self._raw is None:
            raw = {name: value for name, value in stored.items() if name not in self.texts}
            derived = self._derive(raw, design)[0]
            return raw | {name: x for name, x in derived.items() if name not in self._steps}
        moved = {name: _RAW.format(name) for name in self._raw if _RAW.format(name) in stored}
        raw = {n: stored[moved.get(n, n)] for n in self._raw if moved.get(n, n) in stored}
        fresh, errors = self.extend(raw, design)
        for name in raw.keys() - moved.keys():
            # The earliest stores hold a replaced output without its raw value.
            if fresh.pop(_RAW.format(name), None) is not None:
                fresh[name] = stored[name]
        if errors and self.function:  # any further value may be a stale one of the function's
            return fresh
        return {name: value for name, value in stored.items() if name not in self.texts} | fresh

    def _derive(
        self, raw: Mapping[str, Any], design: Mapping[str, Any], given: Mapping[str, Any] = {}
    ) -> tuple[dict[str, Any], list[Exception]]:
        """The `given` values were derived already, or are None if they could not be."""
        derived = {name: value for name, value in given.items() if value is not None}
        raw = read_curves(raw, self.curves)[0]  # as copies, which a function may change
        if self.function:
            try:
                own = checked_outputs(self.function(raw, dict(design)), ())
                return {k: x for k, x in own.items() if k not in given} | derived, []
            except Exception as error:
                return {}, [error]
        if self._formulas is None:  # it is called without a Problem
            self.compile([])
        numbers = {name: as_number(value) for name, value in raw.items()}
        values = {name: x for name, x in numbers.items() if math.isfinite(x)}
        values |= {name: x for name, x in raw.items() if name in self.curves} | dict(design)
        values |= {name: x for name, x in derived.items() if name not in (self._raw or ())}
        errors: list[Exception] = []
        for name, formula in (self._formulas or {}).items():
            if name in given:
                continue
            try:
                derived[name] = formula(values)
                if name not in (self._raw or ()):
                    values[name] = derived[name]
            except KeyError as error:
                if name in self.deferred:
                    continue
                errors.append(InputError(f"derive.{name} needs {error}. Got: {listing(values)}."))
            except (ArithmeticError, ValueError) as error:
                errors.append(InputError(f"derive.{name} = {formula.text!r} failed: {error}."))
        return derived, errors
