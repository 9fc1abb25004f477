"""A space and its designs as the model layer of `surrogates` takes them."""

import weakref

import numpy as np

from problems.definition.space import Space
from problems.definition.variables import Choice, Variable
from problems.definition.variables.held import Held
from surrogates.encoding import Encoding, Input

_FEW_LEVELS = 64
_ENCODINGS: dict[int, Encoding] = {}  # of the spaces that are alive


def features(space: Space, codes: np.ndarray) -> np.ndarray:
    """(designs, features): what surrogates learn from, and what distances are measured in."""
    return encoding_of(space)(input_values(space, codes))


def encoding_of(space: Space) -> Encoding:
    if id(space) not in _ENCODINGS:
        _ENCODINGS[id(space)] = _new_encoding(space)
        weakref.finalize(space, _ENCODINGS.pop, id(space))
    return _ENCODINGS[id(space)]


def _new_encoding(space: Space) -> Encoding:
    def describe(variable: Variable) -> Input:
        variable = variable.whole if isinstance(variable, Held) else variable
        levels, may_be_absent = variable.levels or 0, bool(variable.when)
        if isinstance(variable, Choice):
            return Input(levels, None, variable.scaled_properties(), may_be_absent)
        is_few = 0 < levels <= _FEW_LEVELS
        places = variable.position(np.arange(float(levels))) if is_few else None
        return Input(levels, places, None, may_be_absent)

    return Encoding(list(map(describe, space.variables)))


def input_values(space: Space, codes: np.ndarray) -> np.ndarray:
    """Designs as `encoding_of(space)` takes them."""
    values = np.where(space.is_choice, codes, space.positions(codes))
    for column in np.flatnonzero(~space.is_free).tolist():
        if isinstance(held := space.variables[column], Held) and isinstance(held.whole, Choice):
            values[:, column] = codes[:, column] + held.code
    return np.where(space.active(codes), values, np.nan) if space.is_conditional.any() else values
