"""The retrofit in docs/examples."""

import os
import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from experiments.cli import main
from loops import load
from problems.study_file.reading import read_study_file
from tests.helpers import ROOT
from tests.problems.simulators.energyplus.oracle import direct, edited

METERS = (
    ("heating", "DistrictHeatingWater:Facility"),
    ("cooling", "DistrictCooling:Facility"),
    ("lights", "Electricity:Facility"),
)
GLAZINGS = {"single": "5.7,0.8", "double": "1.6,0.6", "triple": "0.8,0.5"}


NIGHTS = (("6:00,", ","), ("24:00,", ","), ("24:00,", ";"))


def by_hand(idf, design):
    side = 1 if design.glazing == "single" else (design.south_ratio * 76.8 / 43.2) ** 0.5
    if side > 1:  # it grows towards 2.5 cm from the wall's edges: (21.6 + 2.35 t) (2 + 1.15 t)
        a, b, c = 2.35 * 1.15, 21.6 * 1.15 + 2 * 2.35, 43.2 - design.south_ratio * 76.8
        t = (-b + (b * b - 4 * a * c) ** 0.5) / (2 * a)
        window = (1.2 - 1.175 * t, 0.8 - 0.775 * t, 21.6 + 2.35 * t, 2 + 1.15 * t)
    else:
        window = (12 - 10.8 * side, 1.8 - side, 21.6 * side, 2 * side)
    wall = ("Wall insulation,Rough,0.01", f"Wall insulation,Rough,{design.wall_cm / 100}")
    return edited(
        idf,
        wall if design.wall_cm else ("Render,Wall insulation,", "Render,"),
        ("Roof insulation,Rough,0.02", f"Roof insulation,Rough,{design.roof_cm / 100}"),
        ("Glazing,5.7,0.8", f"Glazing,{GLAZINGS[design.glazing]}"),
        ("1.2,0.8,21.6,2.0", ",".join(f"{number:.6f}" for number in window)),
        *((f"{at}20{end}", f"{at}{design.night_c}{end}") for at, end in NIGHTS),
    )


def assert_equal_to_direct_runs(table, idf):
    for design in table.itertuples():
        kwh = direct(by_hand(idf, design), meters=METERS)
        bill = 0.06 * kwh["heating"] / 0.85 + 0.16 * (kwh["lights"] + kwh["cooling"] / 3)
        assert design.bill == pytest.approx(bill, rel=1e-9)


@pytest.fixture
def model():
    shutil.copytree(ROOT / "docs" / "examples" / "retrofit", ".", dirs_exist_ok=True)
    return Path("school.idf")


def test_three_designs_equal_direct_runs_over_two_days(model):
    model.write_text(edited(model.read_text(), ("1,1,2021,12,31", "4,5,2021,4,6")))
    problem = read_study_file(Path("study.toml"))[0]
    designs = [
        {"wall_cm": 0, "roof_cm": 14, "glazing": "single", "night_c": 16},
        {"wall_cm": 12, "roof_cm": 20, "glazing": "double", "south_ratio": 0.2, "night_c": 17},
        {"wall_cm": 24, "roof_cm": 30, "glazing": "triple", "south_ratio": 0.6, "night_c": 16},
    ]
    table = pd.DataFrame([design | problem.evaluate(design) for design in designs])
    assert_equal_to_direct_runs(table, model.read_text())


def test_it_goes_from_check_to_the_report(model, capsys):
    model.write_text(edited(model.read_text(), ("1,1,2021,12,31", "4,5,2021,4,6")))
    assert main(["check", "study.toml"]) == 0
    assert "Material 'Wall insulation', thickness: 0.01 -> 0\n" in capsys.readouterr().out
    assert main(["run", "study.toml", "--budget", "3", "--loop", "random"]) == 0
    assert "payback" in capsys.readouterr().out
    assert main(["report", "study.toml", "--out", "report.html"]) == 0
    history = load("study.db").history
    assert history["investment"][0] == 0 and history["bill"].notna().sum() == 3
    assert "School retrofit" in Path("report.html").read_text(encoding="utf-8")


def test_a_retrofit_under_scenarios_is_sent_as_an_idf_that_gives_the_stored_result(model):
    text = edited(model.read_text(), ("1,1,2021,12,31", "1,5,2021,1,5"))
    model.write_text(f"{text}Schedule:File,Unused,,data/hours.csv,1,0;\n")
    study = Path("scenarios.toml")
    study.write_text(
        edited(study.read_text(), ("\nwarm =", "\n# warm ="), ("lower = 30", "lower = 9"))
    )
    Path("data").mkdir()
    Path("data/hours.csv").write_text("1\n" * 8760)
    unknowns = tomllib.loads(Path("calibration.toml").read_text())["variables"]
    draw = {name: (ends["low"] + ends["high"]) / 2 for name, ends in unknowns.items()}
    pd.DataFrame([draw]).to_csv("calibration-draws.csv", index=False)
    Path("one.csv").write_text("wall_cm,roof_cm,night_c,glazing\n12,20,20,triple\n")
    assert main(["run", "scenarios.toml", "--designs", "one.csv"]) == 0
    assert main(["inputs", "scenarios.toml", "--out", "sent"]) == 0

    result = load("scenarios.db")
    stored, baseline = result.by_scenario(), result.by_scenario(0)
    assert result.n_evaluations == 4 and len(stored) == 4
    assert stored["saving"].tolist() == pytest.approx(100 - 100 * stored["bill"] / baseline["bill"])
    idf = Path("sent/school.idf").read_text()
    assert "fewruns" not in idf and "Output:SQLite" not in idf and str(Path.cwd()) not in idf
    assert len(list(Path("sent").glob("*.epw"))) == 2
    kwh = direct(idf.replace("hours.csv", str(Path("sent/hours.csv").absolute())), "Golden", METERS)
    power = kwh["lights"] + kwh["cooling"] / draw["cooling_cop"]
    bill = 0.12 * kwh["heating"] / draw["boiler_efficiency"] + 0.16 * power
    assert stored["scenario"][3] == "sunny, draw 1, gas doubled"
    assert stored["bill"][3] == pytest.approx(bill, rel=1e-9)

    pd.DataFrame([draw, draw | {"leaks_ach": 1}]).to_csv("calibration-draws.csv", index=False)
    assert main(["inputs", "scenarios.toml", "--row", "1", "--out", "both"]) == 0
    assert [path.parent.name for path in sorted(Path("both").glob("*/*.idf"))] == [
        "1-draw-1",
        "2-draw-2",
    ]
    assert len(list(Path("both").glob("*/*.epw"))) == 4


@pytest.mark.skipif(not os.environ.get("FEWRUNS_LONG"), reason="set FEWRUNS_LONG=1: two minutes")
def test_three_designs_of_the_front_equal_direct_runs_over_the_year(model):
    assert main(["run", "study.toml"]) == 0
    result = load("study.db")
    assert result.n_failed == 0 and len(result.front) >= 3
    assert_equal_to_direct_runs(
        result.front.iloc[[0, len(result.front) // 2, -1]], model.read_text()
    )


@pytest.mark.skipif(not os.environ.get("FEWRUNS_LONG"), reason="set FEWRUNS_LONG=1: half a minute")
def test_the_hourly_example_gives_a_band_that_holds_a_direct_run(model, monkeypatch):
    model.write_text(edited(model.read_text(), ("1,1,2021,12,31", "1,4,2021,1,5")))
    monkeypatch.setattr(sys, "argv", ["hourly.py", "12"])
    made = runpy.run_path("hourly.py", run_name="__main__")
    middle = made["problem"].evaluate(made["retrofit"] | {"leaks_ach": 0.55, "pupils": 60})
    low, high = made["band"].loc["sum(heating)", ["p10", "p90"]]
    assert len(middle["heating"]) == 48 and low < middle["heating"].sum() < high < 2 * low
