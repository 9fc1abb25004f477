"""A line through bills with their own periods, whose posterior is known in closed form."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import experiments
import loops
from problems import Choice, Curve, Problem, Real

SOLVER = """
import json, sys
base, slope = map(float, sys.argv[1:])
open("{log}", "a").write(".")
print(json.dumps({{"gas": [base + slope * day for day in range(60)]}}))
"""
STUDY = """
name = "<b>Line</b>"
variables.base = {{ type = "real", low = 0, high = 40 }}
variables.slope = {{ type = "real", low = -1, high = 2 }}
outputs.gas = {{ index = {{ from = 2021-01-01, to = 2021-03-01 }}, unit = "kWh" }}
observed.gas = {{ file = "bills.csv", error = "0.01 MWh" }}
run = {{ seed = 0, surrogate = "linear", budget = 8 }}
{command}
"""
DAYS = [range(3, 17), range(17, 30), range(45, 60)]
BILLS = np.array([355.0, 400, 700])


@pytest.fixture
def study():
    Path("solver.py").write_text(SOLVER.format(log=Path("log").absolute().as_posix()))
    arguments = [sys.executable, "-S", str(Path("solver.py").absolute()), "{{base}}", "{{slope}}"]
    command = f'command = {{ args = {json.dumps(arguments)}, outputs = "stdout" }}'
    Path("study.toml").write_text(STUDY.format(command=command))
    Path("bills.csv").write_text(
        "From,To,Gas\n4 Jan 2021,17 Jan 2021,355\n18 Jan 2021,30 Jan 2021,400\n"
        "15 Feb 2021,1 Mar 2021,700\n"
    )
    return "study.toml"


def assert_is_the_exact_posterior(draws):
    X = np.array([[len(days), sum(days)] for days in DAYS])
    mean, spread = np.linalg.lstsq(X, BILLS)[0], 10 * np.sqrt(np.diag(np.linalg.inv(X.T @ X)))
    assert (abs(draws.mean().to_numpy() - mean) < 0.2 * spread).all()
    assert draws.std().to_numpy() == pytest.approx(spread, rel=0.15)


def test_from_the_study_file_to_the_report_and_back_from_the_store(fewruns, study):
    said = fewruns("check", study)
    assert "gas: 3 values (first and last: 4 Jan to 17 Jan 2021; 15 Feb to 1 Mar 2021)" in said
    assert "485 kWh measured" in said
    found = fewruns("calibrate", study, "--json")
    assert_is_the_exact_posterior(draws := pd.read_csv("study-draws.csv"))
    assert pd.read_csv("study-summary.csv")["variable"].tolist() == ["base", "slope"]
    assert found["n_evaluations"] == 8
    page = Path("study.html").read_text(encoding="utf-8")
    assert "<h1>&lt;b&gt;Line" in page and "base and slope can stand in for each other" in page

    fewruns("export", "study.db", "--rows", "draws", "-o", "again.csv")
    assert pd.read_csv("again.csv").equals(draws)
    fewruns("export", "study.db", "-o", "bills.csv", status=2)
    Path("bills.csv").write_text(Path("bills.csv").read_text().replace("400", "4000"))
    assert "No parameters explain" in fewruns("front", study)
    assert len(Path("log").read_text()) == 1 + 8


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        (("", ""), ["run"], "Run `fewruns calibrate study.toml`"),
        (("observed.gas", "observed.gaz"), ["calibrate"], "Did you mean 'gas'"),
        (("error =", "eror ="), ["check"], "observed.gas: Unknown key 'eror'"),
        (('file = "bills.csv"', "values = [1, 2]"), ["calibrate"], "there are 2, but"),
        (("observed.gas", "#"), ["calibrate"], "Nothing says what was measured"),
        (("", ""), ["calibrate", "--error", "gas=3 kg"], "is in kg"),
        (("", ""), ["calibrate", "--summary", "bills.csv"], "bills.csv"),
    ],
)
def test_a_mistake_costs_no_simulation(fewruns, study, edit, arguments, message):
    Path(study).write_text(Path(study).read_text().replace(*edit))
    fewruns(arguments[0], study, *arguments[1:], status=2)
    assert message in fewruns.said and not Path("log").exists()


def test_a_value_that_was_measured_is_fixed(fewruns, study):
    found = fewruns("calibrate", study, "--fixed", "slope=0.5", "--json")
    days = np.array([len(own) for own in DAYS])
    base = days @ (BILLS - [0.5 * sum(own) for own in DAYS]) / (days @ days)
    assert [row["median"] for row in found["summary"]] == pytest.approx([base], abs=0.1)


def test_a_study_that_is_run_by_hand(fewruns, study):
    Path(study).write_text(STUDY.format(command=""))
    fewruns("calibrate", study, status=2)
    fewruns("ask", study)
    sheet = pd.read_csv("designs.csv")
    for day, column in enumerate(sheet.filter(like="gas_")):
        sheet[column] = sheet["base"] + sheet["slope"] * day
    sheet.to_csv("designs.csv", index=False)
    fewruns("tell", study)
    fewruns("calibrate", study)
    assert_is_the_exact_posterior(pd.read_csv("study-draws.csv"))


def test_the_pictures_and_the_report_show_a_choice_and_a_discrepancy():
    x = np.arange(10)
    problem = Problem(
        [Real("$a$", 0, 5), Choice("kind", ["<i>low", "high"])],
        outputs=[Curve("y", index=x)],
        simulate=lambda d: {"y": d["$a$"] * x + (d["kind"] == "high")},
    )
    observed = 2.0 * x + 6 * (x == 4)
    with pytest.warns(UserWarning) as said:
        found = loops.calibrate(
            problem, {"y": observed}, error=0.2, surrogate="linear", budget=8, seed=0
        )
    assert any("No parameters explain" in str(item.message) for item in said)
    values, differences = (
        {line.get_label(): line.get_xydata() for line in axes.lines}
        for axes in experiments.plot_observations(found).axes
    )
    assert values["measured"].tolist() == np.column_stack([x, observed]).tolist()
    assert differences["unexplained"][:, 0].tolist() == [4]
    assert differences["discrepancy, with its 90% band"][:, 1].argmax() == 4
    cloud = experiments.plot_pairs(found).axes[1]
    assert [text.get_text() for text in cloud.get_yticklabels()] == ["<i>low", "high"]
    assert cloud.lines[0].get_xdata().mean() == pytest.approx(found.draws["$a$"].mean(), rel=0.02)
    page = experiments.report(found, "found.html").read_text(encoding="utf-8")
    assert "The model does not explain the measurements" in page and "<i>low" not in page
    charts = json.loads(re.search(r'id="charts"[^>]*>(.*?)</script>', page)[1])
    assert charts["observed-0-values"]["data"][-1]["y"] == observed.tolist()
