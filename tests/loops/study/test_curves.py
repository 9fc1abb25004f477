import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import experiments
from experiments.cli import main
from loops import Explore, Loop, Study, load, optimize
from problems import (
    Constraint,
    Curve,
    DataWarning,
    InputError,
    Integer,
    Objective,
    Output,
    Problem,
    Real,
)
from tests.helpers import QUICK_LOOPS, ROOT, lightly

MONTHS = np.arange(1, 13)
VARIABLES = [Real("u", 0.2, 2), Integer("people", 1, 6)]


def gas(design):
    return 100 * design["u"] * (1 + np.cos(MONTHS / 2)) + 7 * design["people"]


def house(objectives=(), constraints=(), simulate=None, index=MONTHS, unit="kWh", **options):
    outputs = [Curve("gas", index=index, unit=unit), Output("area", unit="m2")]
    simulate = simulate or (lambda d: {"gas": gas(d), "area": 20 * d["people"] / d["u"]})
    return Problem(VARIABLES, objectives, constraints, simulate, outputs=outputs, **options)


def expected(result):
    return np.array([gas(design) for design in result.history.to_dict("records")])


def run(problem=None, **options):
    return optimize(problem or house(), **{"loop": "random", "budget": 6, "seed": 0} | options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"loop": "explore", "budget": 12},
        {"workers": 2},
        {"loop": "frontier", "designs": [{"u": 1, "people": 2}, {"u": 2, "people": 1}]},
    ],
)
def test_a_problem_without_objectives_is_run_and_stored(options):
    result = run(house(baseline={"u": 1, "people": 2}), store="s.db", **options)
    assert result.front.empty and set(result.history["status"]) == {"ok"}
    assert list(result.history) == ["u", "people", "area", "status", "error"]
    assert "no objectives" in repr(result)
    for other in (result, load("s.db"), pickle.loads(pickle.dumps(result))):
        assert list(other.curves["gas"]) == list(MONTHS)
        assert (other.curves["gas"].to_numpy() == expected(result)).all()


def test_explore_learns_a_curve_until_its_target_is_met():
    def wave(design):  # its mean over the months is the same for every design
        return np.sin(2 * np.pi * MONTHS / 12 + design["u"] ** 2)

    problem = Problem(VARIABLES[:1], outputs=[Curve("y", index=MONTHS)], simulate=wave)
    result = run(problem, loop=Explore(target=0.05, initial_size=5), budget=40, surrogate="rbf")
    assert result.stop_reason == "converged" and result.n_evaluations < 40
    assert set(result.model_log["output"]) == {"y (component 1)", "y (component 2)"}
    rng = np.random.default_rng(0)
    noise = Problem(VARIABLES[:1], outputs=problem.outputs, simulate=lambda _: rng.random(12))
    loop = Explore(target=0.05, initial_size=4)
    assert run(noise, loop=loop, budget=9, surrogate="rbf").stop_reason == "budget"
    with pytest.raises(InputError, match="no objectives"):
        run(problem, loop=Explore(acquisition="ehvi"))


@pytest.mark.parametrize("loop", ["frontier", "scalarized", "nsga2", "ammnsga2"])
def test_a_loop_that_needs_objectives_says_so(loop):
    with pytest.raises(InputError, match=f"{loop} needs an objective.*'explore'"):
        run(loop=loop, store="s.db")
    assert not Path("s.db").exists()
    with pytest.raises(InputError, match="needs an objective"):
        Study(house(), loop=loop).ask()


def test_what_needs_a_front_says_that_there_is_none():
    result = run()
    for view in (experiments.plot_front, experiments.plot_parallel, experiments.importance):
        with pytest.raises(InputError, match="objectives"):
            view(result)
    page = experiments.report(result, "r.html", models=False).read_text()
    assert "has no objectives" in page and "No simulated design is feasible" not in page


@pytest.mark.parametrize("name", QUICK_LOOPS)
def test_every_loop_optimises_formulas_of_a_curve(name):
    objectives = [
        Objective("total", formula="sum(gas)"),
        Objective("room", formula=lambda d: d["area"] - d["gas"].min(), maximize=True),
    ]
    problem = house(objectives, [Constraint("cold", formula="sum(gas > 250)", upper=2)])
    result = run(problem, budget=13, store="s.db", **lightly(QUICK_LOOPS[name]))
    table, curves = load("s.db").history, expected(result)
    assert table["total"].tolist() == pytest.approx(curves.sum(axis=1))
    assert table["room"].tolist() == pytest.approx(table["area"] - curves.min(axis=1))
    assert table["cold"].tolist() == (curves > 250).sum(axis=1).tolist()
    assert len(result.front) and (result.front["cold"] <= 2).all()


@pytest.mark.filterwarnings("error")
def test_a_wrong_curve_fails_its_design_alone_and_loops_see_an_array():
    def simulate(design):
        wrong = {1: gas(design)[:11], 2: np.where(MONTHS == 5, np.nan, 1)}
        return {"gas": wrong.get(design["people"], gas(design)), "area": 1}

    class Looking(Loop):
        needs_objectives = False

        def propose(self, state, n):
            seen.append(state.history.curve("gas"))
            return state.sample(1)

    seen = []
    result = run(house(simulate=simulate), loop=Looking(), budget=16)
    table, is_good = result.history, result.history["people"] > 2
    assert table.loc[table["people"] == 1, "error"].str.contains("11 values").tolist()[0]
    assert table.loc[table["people"] == 2, "error"].str.contains("nan at 5").tolist()[0]
    assert ((table["status"] == "ok") == is_good).all() and (table["area"] == 1).all()
    truth = np.where(is_good.to_numpy()[:, None], expected(result), np.nan)
    np.testing.assert_array_equal(result.curves["gas"], truth)
    np.testing.assert_array_equal(seen[-1], truth[: len(seen[-1])])


def test_nothing_is_derived_from_a_curve_outside_its_valid_range():
    outputs = [Curve("gas", index=[1, 2], valid=(0, None))]
    study = Study(Problem(VARIABLES, [Objective("f", formula="sum(gas)")], outputs=outputs))
    study.tell({"u": 1, "people": 1}, {"gas": [5, -999]})
    (row,) = study.result().history.to_dict("records")
    assert row["status"] == "failed" and "-999 at 2" in row["error"] and np.isnan(row["f"])


def test_a_damaged_curve_gives_our_own_error():
    data = (ROOT / "tests" / "data" / "store-v3-curves.db").read_bytes()
    start, refused = data.index(b'{"curve"'), 0
    for place in range(start, start + 180, 7):
        Path("s.db").write_bytes(data[:place] + b"x" + data[place + 1 :])
        try:
            result = load("s.db")
        except InputError:
            refused += 1
        else:
            np.testing.assert_allclose(result.curves["gas"], expected(result), rtol=1e-14)
    assert refused > 15


def test_resuming_gives_the_same_runs_and_an_edited_formula_needs_no_simulation():
    problem = house([Objective("f", formula="sum(gas)")])
    run(problem, budget=3, store="s.db")
    resumed, whole = run(problem, store="s.db"), run(problem)
    assert resumed.history.equals(whole.history) and resumed.records.empty
    assert resumed.curves["gas"].equals(whole.curves["gas"])
    edited = house([Objective("f", formula="max(gas)")], simulate=lambda _: 1 / 0)
    with pytest.warns(UserWarning, match="formula of 'f' has changed"):
        run(edited, store="s.db")
    assert load("s.db").history["f"].tolist() == expected(whole).max(axis=1).tolist()


def test_other_points_are_never_taken_for_the_stored_ones_nor_erase_them():
    before = run(store="s.db")
    with pytest.warns(UserWarning, match=r"'gas' has the points 0, 1 ... 11.*6 lack an output"):
        shifted = run(house(index=range(12)), store="s.db")
    assert set(shifted.history["status"]) == {"incomplete"} and shifted.curves["gas"].isna().all(
        axis=None
    )
    with pytest.warns(UserWarning, match="has the points"):
        reordered = run(house(index=MONTHS[::-1]), store="s.db")
    assert reordered.curves["gas"][MONTHS].equals(before.curves["gas"])


def test_curves_are_told_and_corrected():
    with Study(house([Objective("f", formula="max(gas)")]), loop="random", store="s.db") as study:
        first, second = study.ask(2)
        study.tell(first, {"gas": pd.Series(MONTHS[::-1], index=MONTHS[::-1]), "area": 1})
        study.tell(second, {"gas": [1, 2], "area": 1})
        assert study.result().history["status"].tolist() == ["ok", "failed"]
        study.correct(second, {"gas": 2 * MONTHS})
    result = load("s.db")
    assert result.history["f"].tolist() == [12, 24] and "the curve gas" in result.records["text"][0]
    assert result.curves["gas"].to_numpy().tolist() == [list(MONTHS), list(2 * MONTHS)]


@pytest.mark.parametrize("source", ["result", "s.db", "dicts", "runs.csv", "runs.xlsx"])
def test_initial_carries_curves(source):
    earlier = run(store="s.db")
    rows = earlier.history.drop(columns=["status", "error"]).to_dict("records")
    given = {"result": earlier, "dicts": [row | {"gas": gas(row)} for row in rows]}.get(
        source, source
    )
    if source.startswith("runs"):
        experiments.export(earlier, source)
    result = run(house([Objective("f", formula="sum(gas)")]), initial=given, budget=1, seed=1)
    assert result.n_initial == 6 and set(result.history["status"]) == {"ok"}
    np.testing.assert_allclose(result.curves["gas"], expected(result), rtol=1e-15)
    assert result.history["f"].tolist() == pytest.approx(expected(result).sum(axis=1))


def test_initial_converts_a_curves_unit():
    earlier = run()
    with pytest.warns(DataWarning, match="'gas' is converted from kWh to MWh"):
        result = Study(house(unit="MWh"), initial=earlier).result()
    np.testing.assert_allclose(result.curves["gas"], expected(earlier) / 1000)


def test_a_year_of_hours_takes_under_100_kb_a_run_and_keeps_every_bit():
    noise = np.random.default_rng(0).standard_cauchy((11, 8760))
    hours = Curve("load", index=pd.date_range("2025", periods=8760, freq="h"))
    problem = Problem([Integer("x", 0, 10)], outputs=[hours], simulate=lambda d: noise[d["x"]])
    run(problem, budget=1, store="s.db")
    size = Path("s.db").stat().st_size
    run(problem, budget=11, store="s.db")
    assert Path("s.db").stat().st_size - size < 10 * 100_000
    result = load("s.db")
    assert (result.curves["load"].to_numpy() == noise[result.history["x"]]).all()


def test_the_sample_store_with_curves_opens():
    result = load(shutil.copy(ROOT / "tests" / "data" / "store-v3-curves.db", "s.db"))
    np.testing.assert_allclose(result.curves["gas"], expected(result), rtol=1e-14)
    assert result.history["total"].tolist() == pytest.approx(expected(result).sum(axis=1))


def test_a_sheet_has_a_column_for_each_point(capsys):
    Path("s.toml").write_text("""
        variables.x = { type = "integer", low = 0, high = 99 }
        outputs.y = { index = [0.5, 1], unit = "kW" }
        outputs.top = { formula = "max(y)" }
        run.loop = "random"
    """)
    assert main(["ask", "s.toml", "-n", "4", "-o", "ask.csv"]) == 0
    sheet = pd.read_csv("ask.csv")
    assert list(sheet) == ["x", "y_0.5", "y_1.0", "error"]
    sheet.assign(**{"y_0.5": [1, 3, None, None], "y_1.0": [2, None, None, None]}).assign(
        error=["", "", "it crashed", ""]
    ).to_csv("ask.csv", index=False)
    assert main(["tell", "s.toml", "ask.csv"]) == main(["tell", "s.toml", "ask.csv"]) == 0
    assert "Recorded 0 rows; 3 were known" in capsys.readouterr().err
    assert main(["export", "s.toml", "-o", "out.csv"]) == 0
    table = pd.read_csv("out.csv")
    assert table.loc[0, ["top", "y_0.5 [kW]", "y_1.0 [kW]"]].tolist() == [2, 1, 2]
    assert main(["export", "s.toml", "-o", "short.csv", "--no-curves"]) == 0
    assert list(pd.read_csv("short.csv")) == list(table)[:-2]
    assert "nan at 1.0" in table["error"][1] and table["error"][2:].tolist() == ["it crashed"]
