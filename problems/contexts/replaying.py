"""A table of finished simulations in which some columns are scenarios or a fidelity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from problems.contexts.fidelity import Fidelity
from problems.contexts.scenarios import Scenarios, as_scenarios
from problems.contexts.simulation import Simulation
from problems.definition.space import Space
from problems.definition.variables import Variable
from problems.errors import InputError, check_among
from problems.tables.replay import TableSimulator


def context_columns(scenarios: Any, fidelity: Any) -> tuple[list[str], Scenarios | None]:
    """The table's columns that are no part of a design, and the scenarios unless it must tell."""
    names = [scenarios] if isinstance(scenarios, str) else [] if scenarios is None else scenarios
    given = None
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        given = as_scenarios(scenarios)
        names = list(given.table)
    return [*names, *([fidelity.name] if isinstance(fidelity, Fidelity) else ())], given


def scenarios_in(space: Space, codes: np.ndarray, names: Sequence[str]) -> Scenarios:
    """Each combination of these columns that the table has. They are equally likely."""
    for name in names:
        check_among("column of the scenarios:", name, space.names)
    columns = [space.names.index(name) for name in names]
    distinct = np.unique(codes[:, columns], axis=0)
    return Scenarios(Space([space.variables[i] for i in columns]).columns(distinct))


def replay_runs(
    problem: Simulation, variables: Sequence[Variable], codes: np.ndarray, outputs: pd.DataFrame
) -> TableSimulator:
    """Give a problem the designs that have a row in every scenario at the true level."""
    contexts, space = problem.contexts, problem.per_run.space
    assert contexts
    names, columns = [variable.name for variable in variables], []
    for variable in space.variables:
        check_among("column of the table:", variable.name, names)
        theirs = codes[:, names.index(variable.name)]
        if variable.name in problem.context_names:
            values = variables[names.index(variable.name)].decode(theirs)
            theirs = np.array(list(map(variable.code_of, values)))
        columns.append(theirs)
    designs, case, level = contexts.split(runs := np.column_stack(columns))
    found, counts = np.unique(designs[level == contexts.n_levels - 1], axis=0, return_counts=True)
    if not (counts == contexts.n_cases).any():
        raise InputError(
            "No design of the table has a row in every scenario at the true level. Check the "
            "values of the scenarios and the levels, or give fewer scenarios."
        )
    problem.space = Space(problem.variables, listed=found[counts == contexts.n_cases])
    return TableSimulator(space, runs[case >= 0], outputs[case >= 0])


def outputs_over_scenarios(problem: Simulation, table: TableSimulator) -> dict[str, np.ndarray]:
    """The simulated outputs of every design of a replayed problem."""
    contexts = problem.contexts
    assert contexts
    rows = table.rows_of(contexts.expand(problem.space.enumerate())).reshape(-1, contexts.n_cases)
    values = {name: column[rows] for name, column in table.outputs.items()}
    return {name: contexts.combine(name, values) for name in problem.simulated_names}
