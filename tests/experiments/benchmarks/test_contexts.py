"""The benchmark of scenarios and fidelities."""

import numpy as np
import pytest

from experiments.benchmarks import contexts
from experiments.benchmarks.cases.contexts import WITH_SCENARIOS
from loops import optimize
from problems.definition.space import Space


@pytest.mark.parametrize("name", ["bracket", "branins"])
def test_both_ways_of_running_the_scenarios_have_the_same_objectives(name):
    case = WITH_SCENARIOS[name]()
    problem = contexts.problem_of(case, "chosen", 0)
    (row,) = optimize(problem, budget=len(case.scenarios), seed=0).history.to_dict("records")
    whole = contexts.problem_of(case, "all", 0).simulate(row)
    assert whole == pytest.approx({name: row[name] for name in case.objectives})


def test_the_house_as_built_is_the_tabled_one():
    case = WITH_SCENARIOS["house"]()
    space = Space(case.variables)
    designs = space.frame(space.sample(5, np.random.default_rng(0)))
    as_built = case.function(designs, case.scenarios.loc["as built"])
    assert as_built == pytest.approx(contexts.WITH_FIDELITY["house"]().function(designs, {}))
