"""The calibration in docs/examples."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from experiments.cli import main
from problems.observations import read_observations
from problems.study_file.reading import read_study_file
from tests.helpers import ROOT
from tests.problems.simulators.energyplus.oracle import direct, edited

pytestmark = pytest.mark.filterwarnings("ignore::problems.DataWarning")

# The values from which the bills were made.
HIDDEN = {"leaks_ach": 0.62, "brick_w_mk": 0.9, "fresh_air_l_s": 5, "lights_w_m2": 12}
HIDDEN |= {"boiler_efficiency": 0.8, "cooling_cop": 2.8}


@pytest.fixture(autouse=True)
def example():
    shutil.copytree(ROOT / "docs" / "examples" / "retrofit", ".", dirs_exist_ok=True)


def test_a_bill_is_compared_with_the_engines_total_for_its_days():
    model = Path("school.idf")
    model.write_text(edited(model.read_text(), ("1,1,2021,12,31", "1,14,2021,2,12")))
    problem, settings = read_study_file(Path("calibration.toml"))
    gas = read_observations(problem, {"gas": settings["calibration"]["observed"]["gas"]})["gas"]
    by_hand = edited(
        model.read_text(),
        (",,,,0.4", ",,,,0.62"),
        ("0.24,0.8,", "0.24,0.9,"),
        ("0.007;", "0.005;"),
        (",,10,,", ",,12,,"),
    )
    expected = direct(by_hand)["heat"] / 0.8
    assert gas.of(problem.evaluate(HIDDEN)["gas"]) == pytest.approx([expected], rel=1e-9)
    assert gas.values == pytest.approx([expected], rel=0.06)


@pytest.mark.skipif(not os.environ.get("FEWRUNS_LONG"), reason="set FEWRUNS_LONG=1: two minutes")
def test_the_draws_hold_the_hidden_values():
    assert main(["calibrate", "calibration.toml"]) == 0
    below = (pd.read_csv("calibration-draws.csv") < pd.Series(HIDDEN)).mean()
    assert below.between(0.01, 0.99).all()
