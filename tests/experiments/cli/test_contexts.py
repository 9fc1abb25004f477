from pathlib import Path

import pandas as pd
import pytest

from problems import InputError
from problems.study_file.reading import read_study_file

STUDY = """
variables.wall = { type = "integer", low = 0, high = 3 }
variables.open = { type = "choice", options = [true, false] }
outputs.heat = {}
objectives.bill = { formula = "heat * price", over = "worst" }
constraints.cost = { formula = "wall * price", upper = 4, over = "mean" }
fidelity = { name = "cells", levels = [[20, 1], [80, 10]] }

[[scenarios]]
cold = { air = 4, weight = 1 }
mild = { air = 10, weight = 3 }

[[scenarios]]
file = "prices.csv"
"""


def test_a_study_with_scenarios_is_run_by_hand(fewruns):
    Path("study.toml").write_text(STUDY)
    Path("prices.csv").write_text("scenario,price\ncheap,1\ndear,3\n")
    assert "2 simulations for its scenarios. Only formulas read 'price'" in fewruns(
        "check", "study.toml"
    )
    fewruns("ask", "study.toml", "-n", 20, "--loop", "random", "--fixed", "open=false")
    sheet = pd.read_csv("designs.csv")
    assert list(sheet) == ["wall", "open", "air", "cells", "heat", "error"]
    assert len(sheet) == 6 and not sheet["open"].any() and set(sheet["cells"]) == {80}
    sheet.assign(heat=20 - sheet["air"] - sheet["wall"]).to_csv("designs.csv", index=False)
    (best,) = fewruns("tell", "study.toml", "--json")["front"]
    assert (best["wall"], best["bill"], best["cost"]) == (2, 42, 4)
    fewruns("export", "study.db", "--rows", "scenarios", "--out", "front.csv")
    table = pd.read_csv("front.csv").set_index("scenario")
    assert table["bill"].to_dict() == {
        "cold, cheap": 14,
        "cold, dear": 42,
        "mild, cheap": 8,
        "mild, dear": 24,
    }
    fewruns("discard", "study.toml", "--row", 1, status=2)
    assert "several runs" in fewruns.said


def test_a_study_files_payback_does_not_keep_its_runs_from_being_exported(fewruns):
    Path("s.toml").write_text(
        'variables.x = { type = "integer", low = 0, high = 1 }\nbaseline.x = 0\n'
        'objectives = { bill.formula = "price * (2 - x)", cost.formula = "x" }\n'
        'scenarios.price = [1, 3]\npayback = { cost = "cost", yearly_cost = "bill" }'
    )
    assert "bill 50.0% better in each" in fewruns("run", "s.toml")
    fewruns("export", "s.toml", "--rows", "runs")
    assert pd.read_csv("runs.csv")["bill (price=3)"].tolist() == [6, 3]


def test_a_run_takes_fixed_values(fewruns):
    Path("s.toml").write_text(
        STUDY.partition("outputs")[0] + 'objectives.y.formula = "wall + open"\nrun.fixed.wall = 2'
    )
    (best,) = fewruns("run", "s.toml", "--fixed", "open=true", "--json")["front"]
    assert best["y"] == 3


def scenarios_of(text):
    Path("s.toml").write_text(f"{STUDY.partition('outputs')[0]}objectives.y = 'min'\n{text}")
    return read_study_file(Path("s.toml"))[0].scenarios


def test_scenarios_come_from_distributions_draws_and_columns():
    pd.DataFrame({"leak": range(1, 500)}).to_csv("draws.csv", index=False)
    sampled = scenarios_of("[scenarios]\ndistributions.air = 'uniform(0, 8)'\nn = 2")
    assert sorted(sampled.table["air"]) == [2, 6]
    assert scenarios_of("[scenarios]\ndraws = 'draws.csv'\nn = 1").table["leak"].tolist() == [250]
    assert scenarios_of("[scenarios]\nair = [1, 2]").names == ("air=1", "air=2")
    with pytest.raises(InputError, match=r"\[scenarios\].*draws and n"):
        scenarios_of("[scenarios]\nfile = 'draws.csv'")
