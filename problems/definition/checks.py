"""Whether a problem's parts fit together."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from problems.definition.names import respelled
from problems.definition.outputs import RESERVED_NAMES, Constraint, Objective
from problems.definition.space import Space
from problems.definition.variables import Variable
from problems.errors import InputError, unknown_name

MAX_VARIABLES = 1000
MAX_OBJECTIVES = 20
DIRECTIONS = {"increase": 1, "decrease": -1}


def check_parts(
    variables: Sequence[Variable],
    objectives: Sequence[Objective],
    constraints: Sequence[Constraint],
    others: Sequence[str] = (),
    context: Sequence[Variable] = (),
) -> None:
    """`others` names the outputs that are neither objectives nor constraints."""
    _check_length(variables, "variable", MAX_VARIABLES)
    if not objectives and not others:
        raise InputError("A problem needs at least one objective, or else outputs= to record.")
    if objectives:
        _check_length(objectives, "objective", MAX_OBJECTIVES)
    inputs = [variable.name for variable in variables]
    taken = {*inputs, *others, *(x.name for x in objectives), *(x.name for x in constraints)}
    for name in (variable.name for variable in context if variable.name in taken):
        raise InputError(
            f"{name!r} is given by the scenarios or the fidelity, and is also a variable or an "
            "output. An input is either chosen or given: remove or rename one of them."
        )
    inputs += [variable.name for variable in context]
    for outputs in (objectives, constraints):
        _check_names([*inputs, *(output.name for output in outputs), *others])
    formulas = {objective.name: objective.formula for objective in objectives}
    for constraint in constraints:
        if constraint.formula and formulas.get(constraint.name) not in (None, constraint.formula):
            raise InputError(
                f"{constraint.name!r} has two formulas. Give it one, on the objective."
            )


def _check_length(items: Sequence[object], kind: str, limit: int) -> None:
    if not items:
        raise InputError(f"A problem needs at least one {kind}.")
    if len(items) > limit:
        raise InputError(
            f"A problem may have {limit} {kind}s, got {len(items)}. Drop or merge some."
        )


def _check_names(names: Sequence[str]) -> None:
    for name, count in Counter(names).items():
        if name in RESERVED_NAMES:
            raise InputError(
                f"The name {name!r} is taken by a column of the history. "
                f"Rename it, for example to '{name}_value'."
            )
        if count > 1:
            raise InputError(
                f"The name {name!r} is used twice. Give each variable and output its own; "
                "one Constraint takes both lower= and upper=."
            )


def checked_knowledge(
    knowledge: Mapping[str, Any], space: Space, objectives: Sequence[str]
) -> dict[str, dict[str, str]]:
    if not isinstance(knowledge, Mapping) or not all(
        isinstance(rules, Mapping) for rules in knowledge.values()
    ):
        raise InputError('knowledge has the form {objective: {variable: "increase"}}.')
    knowledge = {
        objective: respelled(rules, space.names)
        for objective, rules in respelled(knowledge, objectives).items()
    }
    for objective, rules in knowledge.items():
        if objective not in objectives:
            raise InputError(unknown_name("objective in knowledge:", objective, objectives))
        for name, direction in rules.items():
            if name not in space.names:
                raise InputError(unknown_name("variable in knowledge:", name, space.names))
            if space.is_choice[space.names.index(name)]:
                raise InputError(f"knowledge: {name!r} has no order. Make it an Ordinal.")
            if not isinstance(direction, str) or direction not in DIRECTIONS:
                raise InputError(unknown_name("direction", direction, DIRECTIONS))
    return knowledge
