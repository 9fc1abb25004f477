"""A variable that is given for now, although earlier runs had other values."""

from typing import Any

import numpy as np

from problems.definition.variables.base import Variable


class Held(Variable):
    """To a search it has one value, with the code 0. To a model it is still the `whole` variable.

    Its other values keep their distance from that one: their codes are less by `code`.
    """

    levels = 1

    def __init__(self, whole: Variable, value: Any) -> None:
        super().__init__(whole.name, whole.when)
        self.whole, self.code, self.values = whole, whole.encode(value), (value,)

    @property
    def is_numeric(self) -> bool:
        return self.whole.is_numeric

    def encode(self, value: Any) -> float:
        return self.whole.encode(value) - self.code

    def encode_earlier(self, value: Any) -> float:
        return self.whole.encode_earlier(value) - self.code

    def decode(self, codes: np.ndarray) -> list[Any]:
        others = iter(self.whole.decode(codes[codes != 0] + self.code))
        return [next(others) if code else self.values[0] for code in codes.tolist()]

    def position(self, codes: np.ndarray) -> np.ndarray:
        return self.whole.position(codes + self.code)

    def __repr__(self) -> str:
        return f"Held({self.whole!r}, {self.values[0]!r})"
