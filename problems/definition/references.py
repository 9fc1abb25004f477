"""What formulas may use beside variables and outputs: each other, and the baseline.

Both are resolved in the syntax tree. Another formula's name is replaced by that formula, and
`baseline.x` by a marker around `x`, which is then computed from the baseline's values.
"""

import ast
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from problems.definition.names import find_name
from problems.errors import InputError

BASELINE = "baseline"  # the name in a text, and the key in a function's argument
OF_BASELINE = "<baseline>"  # the marker, which nobody can type
NO_BASELINE = "it uses the baseline, and the problem has none. Give it one, with baseline"

_MOST_NODES = 20_000  # formulas that each use the last one twice grow exponentially


class References(NamedTuple):
    """The problem's formulas by name, as text or else None, and its baseline's design."""

    formulas: Mapping[str, str | None]
    baseline: Mapping[str, Any] | None


class Resolver(ast.NodeTransformer):
    """Rewrites one formula. A variable or an output that is named `baseline` keeps the name."""

    def __init__(
        self, references: References, names: Collection[str], parse: Callable[[str], ast.expr]
    ) -> None:
        self._references, self._names, self._parse = references, names, parse
        self._open: list[str] = []
        self._nodes, self._is_in_baseline = 0, False

    def visit_Call(self, node: ast.Call) -> ast.expr:
        node.args = [self.visit(argument) for argument in node.args]  # an output may be named max
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        formulas = self._references.formulas
        if (name := find_name(node.id, formulas)) not in formulas:
            return node
        if name in self._open:
            raise InputError(f"{name!r} is computed from itself. Give the formula another name.")
        if (text := formulas[name]) is None:
            raise InputError(
                f"the formula of {name!r} is a function, which a text cannot use. Write both as "
                "text, or both as functions."
            )
        tree = self._parse(text)
        self._nodes += sum(1 for _ in ast.walk(tree))
        if self._nodes > _MOST_NODES:
            raise InputError("it is too long with the formulas that it uses. Shorten them.")
        self._open.append(name)
        resolved: ast.expr = self.visit(tree)
        self._open.pop()
        return resolved

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        written = ast.unparse(node)
        first, _, rest = written.partition(".")
        if first != BASELINE or first in self._names or written in self._names:
            return node
        if self._references.baseline is None:
            raise InputError(f"{NO_BASELINE}.")
        was_inside, self._is_in_baseline = self._is_in_baseline, True
        inner: ast.expr = self.visit(self._parse(rest))
        self._is_in_baseline = was_inside
        return inner if was_inside else ast.Call(ast.Name(OF_BASELINE), [inner], [])
