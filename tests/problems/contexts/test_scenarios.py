import functools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from problems import (
    Command,
    Constraint,
    Curve,
    DataWarning,
    Fidelity,
    InputError,
    Integer,
    Objective,
    Pattern,
    Problem,
    Scenarios,
    SimulationError,
)
from problems.definition.aggregation import aggregate
from problems.description import describe, rebuild

X = [Integer("x", 0, 9)]
TABLE = {"air": [4, 10], "price": [1.5, 2], "weight": [1, 3]}
BILL = Objective("bill", formula="heat * price")


@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 5)), min_size=1, max_size=8),
    st.sampled_from([0.0, 0.1, 0.25, 0.5, 0.9, 1.0]),
)
def test_a_weight_counts_as_so_many_copies(pairs, share):
    values, counts = np.array(pairs).T
    copies, weights = values.repeat(counts), counts / counts.sum()
    assert aggregate(values, "mean", weights) == pytest.approx(copies.mean())
    assert aggregate(values, share, weights) == np.quantile(copies, share, method="inverted_cdf")


def test_probabilities_under_another_heading_are_not_ignored_in_silence():
    with pytest.warns(DataWarning, match="'Probability' is an input.*name it 'weight'"):
        Scenarios({"air": [4, 10], "Probability": [0.9, 0.1]})
    assert "probability" in Scenarios(TABLE | {"probability": [0.9, 0.1]}).table


@pytest.mark.parametrize("rule", ["mean", "max", 0.1, (0.0, 1.0)])
def test_one_missing_value_leaves_no_aggregate(rule):
    assert np.isnan(aggregate([[1, np.nan], [1, 2]], rule)).tolist() == [True, False]


@pytest.mark.parametrize(
    ("item", "expected"),
    [
        (Objective("y"), 3.5),
        (Objective("y", over="worst"), 9),
        (Objective("y", over="worst", maximize=True), 1),
        (Objective("y", over=0.75), 3),
        (Constraint("y", upper=5), 9),
        (Constraint("y", lower=5), 1),
        (Constraint("y", lower=3, upper=10), 1),
        (Constraint("y", lower=0, upper=7), 9),
        (Constraint("y", upper=5, over="mean"), 3.5),
    ],
)
def test_the_worst_follows_the_direction_or_the_limit(item, expected):
    parts = ([item], []) if isinstance(item, Objective) else (["z"], [item])
    scenarios = {"s": [1, 3, 9], "weight": [2, 1, 1]}
    problem = Problem(X, *parts, lambda d: {"y": d["s"], "z": 0}, scenarios=scenarios)
    assert problem.evaluate({"x": 0})["y"] == expected


def test_a_limit_on_a_mean_objective_is_taken_at_its_worst():
    limit = Constraint("y", upper=5)
    problem = Problem(X, ["y"], [limit], lambda d: {"y": d["s"]}, scenarios={"s": [1, 7]})
    assert problem.evaluate({"x": 0}) == {"y": 4, "y_worst": 7}
    assert describe(rebuild(describe(problem))) == describe(problem)


def test_a_quantile_on_the_lenient_side_warns():
    with pytest.warns(UserWarning, match="over=0.1"):
        Problem(X, [Objective("y", maximize=True, over=0.9)], scenarios=TABLE)


def test_every_form_of_a_table_gives_the_same_scenarios():
    rows = {"cold": {"air": 4, "price": 1.5, "weight": 1}}
    rows["mild"] = {"air": 10, "price": 2.0, "weight": 3}
    frame = pd.DataFrame(TABLE, ["cold", "mild"])
    Path("a.csv").write_text("Name;air [C];price;Weight\ncold;4;1,5;25%\nmild;10;2;75%\n")
    frame.to_csv("b.csv")
    listed = [{"scenario": name} | row for name, row in rows.items()]
    for given_as in (rows, frame, listed, "a.csv", "b.csv", TABLE | {"name": list(rows)}):
        found = Scenarios(given_as)
        assert found.table.to_dict("index") == frame.drop(columns="weight").to_dict("index")
        assert found.weights.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": {"a": [1, 2], "b": [1]}}, "multiply"),
        ({"scenarios": {"a": [1, np.nan]}}, "'a' is nan in scenario 2"),
        ({"scenarios": {"a": [1, 2], "weight": [1, -1]}}, "0 or more"),
        ({"scenarios": {"a": [1, 2], "weight": [0, 0]}}, "every weight"),
        ({"scenarios": {"p": {"a": 1}, "q": {"b": 1}}}, "'p' has no 'b'"),
        ({"scenarios": {"a": [np.zeros(3), np.ones(3)]}}, "Give each such value a name"),
        ({"scenarios": pd.DataFrame({"a": range(4000)})}, "from_draws"),
        ({"scenarios": pd.DataFrame({"a": []})}, "empty"),
        ({"scenarios": {"x": [1, 2]}}, "either chosen or given"),
        ({"scenarios": 3}, "a table"),
        ({"fidelity": {"coarse": 1}}, "takes a Fidelity"),
    ],
)
def test_wrong_contexts_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Problem(X, ["y"], **options)


def test_a_sheets_units_and_total_are_no_scenarios():
    Path("a.csv").write_text("name,air,weight\n,°C,%\nmin,4,25\nmean,9,75\nTotal,13,100\n", "utf-8")
    with pytest.warns(DataWarning) as said:
        assert Scenarios("a.csv").table["air"].to_dict() == {"min": 4, "mean": 9}
    assert len(said) == 2
    Path("a.csv").write_text("air\n4\nabout 9\n12\n")
    with pytest.raises(InputError, match="row 3, column 'air' is 'about 9'"):
        Scenarios("a.csv")


def test_wrong_levels_and_rules_are_refused():
    with pytest.raises(InputError, match="true level last"):
        Fidelity("mesh", {"fine": 10, "coarse": 1})
    with pytest.raises(InputError, match="cost above 0"):
        Fidelity("mesh", {"coarse": 0, "fine": 1})
    with pytest.raises(InputError, match="quantile from 0 to 1"):
        Objective("y", over=90)


def test_a_sample_has_each_distributions_quantiles():
    given_as = {"a": stats.norm(5, 2), "b": "scipy.poisson(3)"}
    table = Problem(X, ["y"], scenarios=given_as).scenarios.table
    shares = np.arange(0.05, 1, 0.1)
    assert sorted(table["a"]) == pytest.approx(stats.norm(5, 2).ppf(shares))
    assert sorted(table["b"]) == stats.poisson(3).ppf(shares).tolist()
    assert table["b"].dtype.kind == "i" and abs(table.corr().iloc[0, 1]) < 0.2


def test_a_few_draws_stand_for_thousands():
    points = np.random.default_rng(0).multivariate_normal([9, 0], [[4, -16], [-16, 100]], 3000)
    draws = pd.DataFrame(points, columns=["a", "b"])
    few = Scenarios.from_draws(draws, 12).table
    assert len(few) == 12 and few["a"].isin(draws["a"]).all()
    assert (abs(few.mean() - draws.mean()) < 0.06 * draws.std()).all()
    assert few.std(ddof=0).to_numpy() == pytest.approx(draws.std(), rel=0.15)
    assert few.corr().iloc[0, 1] == pytest.approx(-0.8, abs=0.1)


def heat(design):
    return {"heat": 20 - design["air"]}


def with_keywords(x, air, price=0):
    return {"heat": 20 - air + 0 * price}


class Reader:
    keys = ("air", "price")

    def __init__(self):
        self.wanted = list(self.keys)

    def __call__(self, design):
        return heat({key: design[key] for key in self.wanted})


@pytest.mark.parametrize(
    ("simulate", "simulated"),
    [
        (heat, ["air"]),
        (lambda d: heat(dict(d)), ["air"]),
        (lambda d: heat(d) | {"more": d.get("price")}, ["air", "price"]),
        (lambda d: with_keywords(**d), ["air", "price"]),
        (functools.partial(lambda key, d: heat(d) | {"more": d[key]}, "price"), ["air", "price"]),
        (Reader(), ["air", "price"]),
    ],
)
def test_a_column_is_simulated_unless_only_formulas_read_it(simulate, simulated):
    problem = Problem(X, [BILL], simulate=simulate, outputs=["heat"], scenarios=TABLE)
    assert list(problem.runs_of({"x": 1})[0]) == ["x", *simulated]
    assert problem.evaluate({"x": 1})["bill"] == 0.25 * 16 * 1.5 + 0.75 * 10 * 2


def test_a_simulator_that_reads_a_withheld_column_fails_with_the_remedy():
    def simulate(design):
        return {"heat": design.get("PRICE".lower(), 0)}

    options = {"simulate": simulate, "outputs": ["heat"]}
    with pytest.raises(SimulationError, match=r"simulated=\['price'\]"):
        Problem(X, [BILL], scenarios=TABLE, **options).evaluate({"x": 1})
    problem = Problem(X, [BILL], scenarios=Scenarios(TABLE, simulated=["price"]), **options)
    assert problem.evaluate({"x": 1})["heat"] == 0.25 * 1.5 + 0.75 * 2


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_formula_of_the_design_and_a_price_stays_exact(vectorized):
    cost = Constraint("cost", upper=9, formula=lambda d: d["x"] * d["price"], vectorized=vectorized)
    problem = Problem(X, ["heat"], [cost], heat, scenarios=TABLE)
    assert problem.simulated_names == ("heat",)
    assert problem.formula_columns(np.array([[1.0], [5.0]]))["cost"].tolist() == [2, 10]


def test_a_curve_is_reduced_in_each_scenario_first():
    problem = Problem(
        X,
        [Objective("peak", formula="max(load) * price", over="worst")],
        simulate=lambda d: {"load": [d["air"], 12 - d["air"]]},
        outputs=[Curve("load", index=[1, 2])],
        scenarios=TABLE,
    )
    found = problem.evaluate({"x": 0})
    assert found["peak"] == 20 and found["load"].tolist() == [8.5, 3.5]


def test_a_commands_derived_price_costs_no_run():
    command = Command(
        [sys.executable, "-S", "-c", "print('Heat:', 20 - {{air}} - {{x}})"],
        outputs={"heat": Pattern("Heat: (.+)")},
        derive={"fuel": "heat * price", "bill": "fuel + 1"},
    )
    scenarios = Scenarios({"air": [4, 10]}) * {"price": [1, 2, 6]}
    problem = Problem(
        X, [Objective("bill", over="worst"), "heat"], (), command, scenarios=scenarios
    )
    assert problem.runs_of({"x": 1}) == [{"x": 1, "air": 4}, {"x": 1, "air": 10}]
    assert problem.evaluate({"x": 1}) == {"bill": 15 * 6 + 1, "heat": 12}


def test_a_table_is_replayed_over_its_scenarios():
    rows = [(x, year, mesh) for x in range(4) for year in ("hot", "cold") for mesh in (1, 8)]
    table = pd.DataFrame(rows, columns=["x", "year", "mesh"])
    table["heat"] = (4 - table["x"]) * table["year"].map({"hot": 1, "cold": 3}) + 8 - table["mesh"]
    table["cost"] = table["x"] % 3
    with pytest.warns(UserWarning):  # of the gap
        problem = Problem.from_table(
            table.drop(index=15),  # the best design, in one scenario at the true level
            objectives=["heat", "cost"],
            scenarios="year",
            fidelity=Fidelity("mesh", {1: 1, 8: 5}),
        )
    assert problem.true_front().to_numpy().tolist() == [[2, 4, 2], [1, 6, 1], [0, 8, 0]]
    assert problem.evaluate({"x": 1, "year": "hot", "mesh": 1})["heat"] == 10
