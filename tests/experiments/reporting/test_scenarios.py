"""Scenarios and cheap levels in the terminal, the pictures and the report."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import experiments
import loops
from experiments.analysis import insight
from experiments.cli import main
from experiments.reporting import findings, scenarios
from problems import Constraint, Curve, Fidelity, InputError, Integer, Objective, Problem

COLD = {"mild": 1, "<b>cold</b>": 2, "harsh": 4}


def house(d):
    heat = d["cold"] * 100 / (1 + d["wall"]) + 7 * d["cold"] ** 2 - 5 * d["roof"]
    heat -= 1000 * (d["mesh"] == "coarse")
    return {"heat": heat, "peak": d["cold"] * (10.1 + d["wall"] / 10), "load": [heat, 0]}


def make():
    return Problem(
        [Integer("wall", 0, 3), Integer("roof", 0, 1)],
        [Objective("heat", over="worst", unit="kWh"), Objective("cost", formula="9 * wall + roof")],
        [
            Constraint("peak", upper=41.5),
            Constraint("saved", lower=0.2, formula="1 - heat / baseline.heat", over=0.25),
        ],
        house,
        outputs=[Curve("load", index=[1, 2])],
        baseline={"wall": 0, "roof": 0},
        scenarios={name: {"cold": x, "weight": 1 + (x == 1)} for name, x in COLD.items()},
        fidelity=Fidelity("mesh", {"coarse": 1, "fine": 10}),
    )


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Rows 0 to 3 are whole, row 4 is begun, and row 5 is cheap."""
    path = tmp_path_factory.mktemp("scenarios") / "house.db"
    whole = [(wall, 0, cold, "fine") for wall in range(4) for cold in COLD.values()]
    rest = [(1, 1, 1, "fine"), *((2, 1, cold, "coarse") for cold in COLD.values())]
    with loops.Study(make(), loop="random", seed=0, surrogate=None, store=path) as study:
        for values in whole + rest:
            run = dict(zip(("wall", "roof", "cold", "mesh"), values, strict=True))
            study.tell(run, house(run))
    return path


@pytest.fixture(scope="module")
def result(store):
    return loops.load(store)


def test_a_design_is_compared_with_the_baseline_in_the_same_scenario(result):
    table = scenarios.scenario_texts(result, [3, 4])
    expected = [100 * ((25 * c + 7 * c * c) / (100 * c + 7 * c * c) - 1) for c in COLD.values()]
    assert table[3]["against baseline"].tolist() == [f"{x:+.1f}%" for x in expected]
    assert table[3]["limits broken"].tolist() == ["none", "none", "peak"]
    assert table[4]["limits broken"].tolist() == ["none", "no result", "no result"]
    assert scenarios.saving_ranges(result, 3).endswith("heat from 58.6% better to 70.1% better.")


def test_the_terminal_says_what_columns_mean_and_where_a_limit_breaks(store, capsys):
    assert main(["front", str(store)]) == 0
    text = capsys.readouterr().out
    assert "heat and peak are each the worst value, which is the highest; saved is P25" in text
    assert re.search(r"Just missed: row 3 .* 1 of the 3 scenarios \(harsh\)", text)
    assert "baseline is infeasible" not in text  # it only saves nothing against itself
    assert "saved below" not in text
    assert "1 design was simulated in only some" in text and "1 row is from a cheaper" in text
    assert [line.split()[0] for line in text.split("\n\n")[0].splitlines()] == ["row", "2", "1"]


def test_the_limit_that_binds_names_its_scenario_and_shares_include_the_saving(result):
    found = experiments.explain(result, 2)
    (text,) = findings.binding(result, 2, found.limits)
    assert "peak is 41.2" in text and "in the scenario harsh" in text
    assert "saved_change_predicted" in found.measures


def test_no_picture_draws_a_cheap_or_a_begun_design_as_a_result(result):
    points = [x.get_offsets() for x in experiments.plot_front(result).axes[0].collections]
    assert sorted(np.vstack(points)[:, 1]) == [0, 9, 18, 27]
    assert experiments.plot_curves(result).axes[0].dataLim.y0 >= 0
    heat, peak, _ = experiments.plot_scenarios(result, 3).axes
    drawn = {line.get_label(): line.get_xdata().tolist() for line in heat.lines}
    assert drawn == {"baseline": [107, 228, 512], "row 3": [32, 78, 212]}
    assert peak.lines[-1].get_xdata().tolist() == [pytest.approx(41.6)]
    axes = experiments.plot_convergence(result).axes[0]
    assert "mesh=fine" in axes.get_xlabel() and axes.lines[0].get_xdata()[-1] == 14  # 13.3 spent
    with pytest.raises(InputError, match="cheap level"):
        experiments.plot_curves(result, design=5)


def test_the_report_marks_them_and_gives_a_cheap_row_no_saving(result):
    page = Path(experiments.report(result, "report.html", models=False)).read_text("utf-8")
    data = json.loads(re.search(r'id="designs" type="application/json">(.*?)</script>', page)[1])
    kinds = dict(zip(data["rows"], data["kinds"], strict=True))
    assert (kinds[4], kinds[5]) == ("incomplete", "cheap")
    columns = {column["name"]: column for column in data["columns"]}
    assert columns["heat_saving"]["values"][data["rows"].index(5)] is None
    assert columns["heat"]["label"] == "heat [kWh], worst"
    assert "Scenario by scenario" in page and "<b>cold</b>" not in page


def test_models_learn_from_the_designs_that_were_only_begun():
    """The complete designs all have wall = roof, so they cannot tell the two apart."""
    problem = Problem(
        [Integer("wall", 0, 4), Integer("roof", 0, 4)],
        [Objective("heat", maximize=True)],
        scenarios={"air": [1, 2]},
        baseline={"wall": 0, "roof": 0},
    )
    runs = [(size, size, air) for size in range(5) for air in (1, 2)]
    runs += [(0, 4, 1), (4, 0, 2), (1, 3, 2), (3, 1, 1), (0, 2, 2), (2, 0, 1)]
    rows = [{"wall": w, "roof": r, "air": a, "heat": 10 * a + 3 * w + r} for w, r, a in runs]
    result = loops.Study(problem, initial=rows, surrogate="linear", seed=0).result()
    shares = experiments.explain(result, 4).measures["heat_share_percent"]
    assert shares.tolist() == pytest.approx([75, 25], abs=1)
    assert experiments.importance(result)["heat"].tolist() == pytest.approx([0.9, 0.1], abs=0.02)
    assert result.predict({"wall": 4, "roof": 1})["heat"].item() == pytest.approx(28, abs=0.1)
    assert insight.held_out(result).index.tolist() == [0, 1, 2, 3, 4]
    assert "6 of the rows are estimates" in result.emulator.region_
    assert result.history["heat"].count() == 5
