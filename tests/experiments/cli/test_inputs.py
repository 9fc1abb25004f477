"""A design's input files: run by hand, they give the stored result."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import loops
import problems

STUDY = """
variables.depth = {{ type = "integer", low = 1, high = 3 }}
objectives = {{ {objectives} }}
run = {{ budget = 9, loop = "random", seed = 0 }}
[command]
args = [{python}, "solver.py", "beam.in"]
templates = ["beam.in.template"]
files = ["data"]
env = {{ LICENCE = "secret-key" }}
{more}
"""
SOLVER = """
import json, math, sys
numbers = open(sys.argv[1]).read().split() + [open("data/inner/factor.txt").read()]
print(json.dumps({"sag": math.prod(map(float, numbers[1:])) / int(numbers[0])}))
"""
SCENARIOS = """
[[scenarios]]
light.load = 1
"../heavy".load = 4
[[scenarios]]
price = [1, 2]
"""


def study(objectives='sag = "min"', more="", template="{{depth}}"):
    Path("data/inner").mkdir(parents=True)
    Path("data/inner/factor.txt").write_text("6")
    Path("solver.py").write_text(SOLVER)
    Path("beam.in.template").write_text(template)
    python = json.dumps(sys.executable)
    Path("study.toml").write_text(STUDY.format(objectives=objectives, python=python, more=more))


def by_hand(folder, note):
    _, *arguments = shlex.split(note.splitlines()[-1])
    ran = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, check=True)
    return json.loads(ran.stdout)["sag"]


def test_the_best_design_needs_no_row_and_nothing_is_overwritten(fewruns):
    study()
    fewruns("run", "study.toml")
    written = fewruns("inputs", "study.toml", "--json")
    folder, best = Path(written["folder"]), loops.load("study.db").front
    note = (folder / "HOW-TO-RUN.txt").read_text()
    assert [written["row"]] == best.index.tolist()
    assert by_hand(folder, note) == best["sag"].item() == 2
    assert "LICENCE" in note and "secret-key" not in note and str(Path.cwd()) not in note
    fewruns("inputs", "study.toml")  # the same files again
    (folder / "beam.in").write_text("edited")
    for out, cause in ((folder, "exists"), (".", "an input"), ("data/new", "an input")):
        fewruns("inputs", "study.toml", "--out", out, status=2)
        assert cause in fewruns.said
    assert (folder / "beam.in").read_text() == "edited" and not Path("HOW-TO-RUN.txt").exists()
    for arguments, remedy in (
        (["study.db"], "study file"),
        (["study.toml", "--row", 9], "no row 9"),
        (["study.toml", "--row", "best"], "number or knee"),
        (["study.toml", "--scenario", "hot"], "no scenarios"),
    ):
        fewruns("inputs", *arguments, status=2)
        assert remedy in fewruns.said


def test_scenarios_that_differ_get_a_folder_each(fewruns):
    objectives = 'sag = "min", cost = { goal = "min", formula = "price * depth" }'
    study(objectives, SCENARIOS, "{{depth}} {{load}}")
    fewruns("run", "study.toml")
    fewruns("inputs", "study.toml", status=2)
    assert "--row knee" in fewruns.said
    row = fewruns("inputs", "study.toml", "--row", "knee", "--out", "all", "--json")["row"]
    folders = sorted(path for path in Path("all").iterdir() if path.is_dir())
    assert [path.name for path in folders] == ["1-light", "2-heavy"]
    note, stored = Path("all/HOW-TO-RUN.txt").read_text(), loops.load("study.db").by_scenario(row)
    assert [by_hand(path, note) for path in folders] == stored["sag"][::2].tolist()
    fewruns("inputs", "study.toml", "--row", row, "--scenario", "light, price=2", "--out", "one")
    assert Path("one/beam.in").read_text() == Path("all/1-light/beam.in").read_text()


def test_a_function_has_no_input_files():
    result = loops.optimize(problems.get("flat"), loop="random", budget=1, seed=0)
    with pytest.raises(problems.InputError, match="Only a Command or an EnergyPlus"):
        result.write_inputs("out")
    assert not Path("out").exists()
