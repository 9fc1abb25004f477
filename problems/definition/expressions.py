"""Arithmetic written in a study file. It is interpreted here, and never run as Python."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from problems.definition.curve_arithmetic import (
    REDUCTIONS,
    choose,
    connect,
    pointwise,
    reduce_curve,
)
from problems.definition.names import find_name
from problems.definition.references import BASELINE, OF_BASELINE, References, Resolver
from problems.definition.variables import Choice, Variable, is_number
from problems.errors import InputError, unknown_name

_LONGEST = 2000
_TEXT_OR_WORD = re.compile(r"""('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|[\w\u0300-\u036f]+""")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: lambda value: float(not value),
}
_COMPARISONS: dict[type, Callable[[float, float], bool]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {"min": min, "max": max, "abs": abs}
_FUNCTIONS |= {name: getattr(math, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")}
_FUNCTIONS |= {
    "floor": lambda value: float(math.floor(value)),
    "ceil": lambda value: float(math.ceil(value)),
    "round": lambda value: float(math.floor(value + 0.5)),
}

Step = Callable[[Mapping[str, Any]], Any]  # it gives a number, or a Series for a curve


def is_inactive(variable: Variable | None, value: Any) -> bool:
    """Whether a design lacks this variable. None may also be one of a variable's own options."""
    return value is None and None not in getattr(variable, "values", ())


def _parsed(text: str) -> ast.expr:
    """The syntax tree, with names as they were written.

    Python's parser would normalise a micro sign and refuse `CO₂`, so it gets stand-ins for those.
    """
    text, prefix = " ".join(text.split()), "_name"
    while prefix in text:
        prefix += "_"
    written: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        if match[1] or match[0].isascii() or match[0][0].isdigit():
            return match[0]
        written[name := f"{prefix}{len(written)}"] = match[0]
        return name

    tree = ast.parse(_TEXT_OR_WORD.sub(stand_in, text), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = written.get(node.id, node.id)
        elif isinstance(node, ast.Attribute):
            node.attr = written.get(node.attr, node.attr)
    return tree


def _number(value: Any) -> Any:
    return value if isinstance(value, pd.Series) else 0.0 if value is None else float(value)


def _is_reduction(node: ast.expr) -> bool:
    match node:
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name in REDUCTIONS:
            return len(node.args) == 1 + REDUCTIONS[name][1]
    return False


def _is_curve(node: ast.expr, curves: Collection[str]) -> bool:
    if not curves or _is_reduction(node):
        return False
    if isinstance(node, ast.Name | ast.Attribute):
        return find_name(ast.unparse(node), curves) in curves
    parts = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return any(_is_curve(part, curves) for part in parts if isinstance(part, ast.expr))


def gives_curve(text: Any, curves: Collection[str]) -> bool:
    """Whether a formula's value is a curve. False for one that cannot be read."""
    try:
        return isinstance(text, str) and _is_curve(_parsed(text[:_LONGEST]), curves)
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
        return False


class Expression:
    """Numbers, names, + - * / **, a few functions, `choice.property`, and conditions.

    A condition, such as `roof == 'green'`, `roof in ['green', 'pv']`, `x > 2 and y > 2` or
    `active(soil_cm)`, is 1 or 0, and `a if condition else b` chooses by it. An inactive variable
    counts as 0, and so do its properties; it equals none of its options.

    `outputs` are the further names that the formula may use. With None it may use any.
    Those among them that are `curves` are computed with point by point, until sum, mean, min, max
    or quantile makes one number of them. `sum(temperature > 26)` counts points.

    With `references` it may also use the problem's other formulas, and `baseline.NAME`.
    """

    def __init__(
        self,
        text: Any,
        variables: Sequence[Variable],
        outputs: Sequence[str] | None = (),
        curves: Iterable[str] = (),
        references: References | None = None,
    ) -> None:
        self._curves, self._references = tuple(curves), references
        self.reads_baseline = False  # whether it needs the baseline's simulation
        self.text, self._variables, self._outputs = text, {v.name: v for v in variables}, outputs
        self.names: set[str] = set()  # the variables and outputs that it uses
        self.properties: set[tuple[str, str]] = set()  # each with its variable's name in front
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise InputError(
                f"A formula is text of at most {_LONGEST} characters, got {text!r:.100}."
            )
        try:
            tree = _parsed(text)
            if references:
                names = [*self._variables, *(outputs or ())]
                tree = Resolver(references, names, _parsed).visit(tree)
            self._compute = self._compile(tree)
            self.is_curve = _is_curve(tree, self._curves)
        except InputError as error:
            raise InputError(f"In the formula {text!r}: {error}") from error
        except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError) as error:
            raise InputError(f"The formula {text!r} is not arithmetic: {error}.") from error

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return self._compute(values)

    def __reduce__(self) -> tuple[Any, ...]:
        known = list(self._variables.values()), self._outputs, self._curves, self._references
        return type(self), (self.text, *known)

    def _compile(self, node: ast.expr) -> Step:
        match node:
            case ast.Constant(value=int() | float() as number):
                constant = float(number)
                return lambda _: constant
            case ast.Name(id=name):
                name = self._numeric(name)
                return lambda values: _number(values[find_name(name, values)])
            case ast.Attribute(value=ast.Name(id=name), attr=label):
                return self._property(name, label)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], [node.left, node.right])
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], [node.operand])
            case ast.Call(func=ast.Name(id=name), args=[inner]) if name == OF_BASELINE:
                return self._of_baseline(inner)
            case ast.Call(func=ast.Name(id="active"), args=[ast.Name(id=name)], keywords=[]):
                variable = self._variable(name)
                return lambda values: float(not is_inactive(variable, values[variable.name]))
            case ast.Call(func=ast.Name(id=name)) if _is_reduction(node):
                return self._reduction(name, node.args)
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name in _FUNCTIONS and (
                len(node.args) > 1 if name in ("min", "max") else len(node.args) == 1
            ):
                return self._apply(_FUNCTIONS[name], node.args)
            case ast.IfExp() if _is_curve(node, self._curves):
                return self._apply(choose, [node.test, node.body, node.orelse])
            case ast.IfExp():
                test, then, otherwise = map(self._compile, (node.test, node.body, node.orelse))
                return lambda values: then(values) if test(values) else otherwise(values)
            case ast.BoolOp(op=op):
                steps = [self._compile(operand) for operand in node.values]
                return self._connected(isinstance(op, ast.And), steps, node)
            case ast.Compare():
                sides = [node.left, *node.comparators]
                tests = list(map(self._comparison, sides, node.ops, sides[1:]))
                return self._connected(True, tests, node)
        raise InputError(
            f"{ast.unparse(node)!r} is not allowed. Use + - * / **, comparisons, "
            f"'a if condition else b', active and {', '.join(_FUNCTIONS)}."
            + f" Of a curve, take {', '.join(REDUCTIONS)}(curve, share)."
            * bool(self._curves)
        )

    def _of_baseline(self, node: ast.expr) -> Step:
        """What needs no output follows from the baseline's design, and so stays exact."""
        assert self._references and self._references.baseline is not None
        design, before, self.names = self._references.baseline, self.names, set()
        step = self._compile(node)
        is_simulated = bool(self.names - self._variables.keys())
        self.names |= before
        self.reads_baseline |= is_simulated
        return lambda values: step(values[BASELINE] if is_simulated else {**values, **design})

    def _apply(self, function: Callable[..., float], operands: Sequence[ast.expr]) -> Step:
        steps = [self._compile(operand) for operand in operands]
        if any(_is_curve(operand, self._curves) for operand in operands):
            function = partial(pointwise, function)
        return lambda values: function(*(step(values) for step in steps))

    def _connected(self, is_and: bool, steps: Sequence[Step], node: ast.expr) -> Step:
        if _is_curve(node, self._curves):
            return lambda values: connect(is_and, (step(values) for step in steps))
        combine = all if is_and else any
        return lambda values: float(combine(step(values) for step in steps))

    def _reduction(self, name: str, operands: Sequence[ast.expr]) -> Step:
        steps = [self._compile(operand) for operand in operands]
        if not _is_curve(operands[0], self._curves):
            raise InputError(
                f"{ast.unparse(operands[0])!r} is no curve, so {name} of it is not allowed. "
                "Declare it as a curve among the problem's outputs."
            )
        for share in operands[1:]:
            is_outside = isinstance(share, ast.Constant) and not 0 <= steps[1]({}) <= 1
            if is_outside or _is_curve(share, self._curves):
                raise InputError("A quantile's share is from 0 to 1, as in quantile(load, 0.95).")
        return lambda values: reduce_curve(name, *(step(values) for step in steps))

    def _comparison(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Step:
        if isinstance(left, ast.Constant) and isinstance(op, ast.Eq | ast.NotEq):
            left, right = right, left
        match left, op, right:
            case ast.Name(id=name), ast.In() | ast.NotIn(), ast.List(elts=o) | ast.Tuple(elts=o):
                return self._among(name, o, isinstance(op, ast.In))
            case ast.Name(id=name), ast.Eq() | ast.NotEq(), ast.Constant(value=value) if isinstance(
                value, str
            ) or self._has_text(name):
                return self._among(name, [right], isinstance(op, ast.Eq))
        if type(op) not in _COMPARISONS:
            raise InputError("Compare with == != < <= > >=, or write: name in ['one', 'other'].")
        return self._apply(_COMPARISONS[type(op)], [left, right])

    def _among(self, name: str, options: Sequence[ast.expr], wanted: bool) -> Step:
        variable = self._variable(name)
        codes = {variable.encode(ast.literal_eval(option)) for option in options}

        def test(values: Mapping[str, Any]) -> float:
            value = values[variable.name]
            return (not is_inactive(variable, value) and variable.encode(value) in codes) == wanted

        return test

    def _variable(self, name: str) -> Variable:
        if (name := find_name(name, self._variables)) not in self._variables:
            raise InputError(unknown_name("variable", name, self._variables))
        self.names.add(name)
        return self._variables[name]

    def _has_text(self, name: str) -> bool:
        options = getattr(self._variables.get(find_name(name, self._variables)), "values", ())
        return not all(is_number(option) or isinstance(option, bool) for option in options)

    def _numeric(self, name: str) -> str:
        """The variable or output that a name stands for, which must be a number."""
        known = [*self._variables, *(self._outputs or ())]
        if (name := find_name(name, known)) not in known and self._outputs is not None:
            raise InputError(unknown_name("name", name, known))
        if self._has_text(name):
            raise InputError(
                f"{name!r} is no number. Give it properties and write {name}.price, or compare it "
                "with an option in quotes."
            )
        self.names.add(name)
        return name

    def _property(self, name: str, label: str) -> Step:
        name = find_name(name, self._variables)
        choice, dotted = (
            self._variables.get(name),
            find_name(f"{name}.{label}", self._outputs or ()),
        )
        if choice is None and (self._outputs is None or dotted in self._outputs):
            return self._compile(ast.Name(dotted))  # an inner key of a JSON object
        if choice is None and name == BASELINE and not self._references:
            raise InputError("Only an objective, a constraint or an output can use the baseline.")
        label = find_name(label, getattr(choice, "properties", ()))
        if not isinstance(choice, Choice) or label not in choice.properties:
            raise InputError(
                unknown_name(f"property of {name!r}:", label, getattr(choice, "properties", ()))
            )
        self.names.add(name)
        self.properties.add((name, label))
        column = choice.properties[label]
        return lambda values: (
            0.0 if is_inactive(choice, values[name]) else column[int(choice.encode(values[name]))]
        )
