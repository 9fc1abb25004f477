import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import loops
from tests.helpers import python, wait_for

FEWRUNS = str(Path(sys.executable).with_name("fewruns"))
BY_HAND = """
variables.x = { type = "real", low = 0, high = 1 }
variables.kind = { type = "choice", options = ["=1+1", "None", "é; ü"] }
objectives = { f = "min", g = "max" }
"""


@pytest.mark.parametrize(
    ("file", "objectives", "front"),
    [
        ("deerns_facade.csv", ["ASE_[%]", "out:Total_EUI_[kWh/m²]"], 61),
        ("designexplorer_room.csv", ["Cooling[kWh]", "Heating[kWh]", "Lighting[kWh]"], 26),
        ("moot_SS-J.csv", [], 34),
    ],
)
def test_the_public_tables_run_unedited(fewruns, shared_data, file, objectives, front):
    flags = [f"--minimize={name}" for name in objectives]
    answer = fewruns("run", shared_data / "public" / file, *flags, "--budget", 15, "--json")
    assert (answer["n_evaluations"], answer["score"]["true_front_size"]) == (15, front)


def test_run_prints_scores_and_writes_files(fewruns):
    out = fewruns(
        "run", "flat", "-b", 15, "--out", "a/f.xlsx", "--plot", "a/f.png", "--store", "s.db"
    )
    assert (
        all(word in out for word in ("NE 2.38%", "of all designs", "PS", "C "))
        and "15/15 done, 0 failed" in fewruns.said
    )
    assert (
        len(pd.read_excel("a/f.xlsx")) == len(loops.load("s.db").front) and Path("a/f.png").exists()
    )
    assert Path(fewruns("report", "s.db", "--json")["report"]).exists()
    assert [row["surrogate"] for row in fewruns("rank", "s.db", "-s", "rbf", "--json")] == [
        "rbf"
    ] * 2


def test_list_rank_and_compare(fewruns):
    assert "house" in fewruns("list", "--json")["problems"]
    assert (
        fewruns("rank", "flat", "-s", "linear", "-s", "rbf", "--rows", 99, "--json")[0]["surrogate"]
        == "rbf"
    )
    answer = fewruns(
        "compare", "flat", "-l", "random", "-l", "nsga2", "-b", 20, "--seeds", 2, "-w", 1, "--json"
    )
    assert len(answer["runs"]) == 4 and len(answer["tests"]) == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run hous", "Did you mean 'house'"),
        ("run flat --loop x", "Valid: 'frontier'"),
        ("run flat --budget many", "Invalid value for"),
        ("run flat --bugdet 3", "--budget"),
        ("run flat --plot f.bmp", ".png"),
        ("run flat --minimize x", "for tables"),
        ("run t.csv", "Name the objectives"),
        ("run t.csv --minimize f --out t.csv", "not overwritten"),
        ("run t.csv --minimize f --constraint f=1", "COLUMN<=NUMBER"),
        ("run bad.toml", "variables.x: Add 'high'"),
        ("run hand.toml", "no simulator"),
        ("run bad.py:problem", "bad.py, line 2: 'x': the bounds are reversed"),
        ("report t.csv", "not a fewruns store"),
        ("tell hand.toml t.csv", "Run ask first"),
        ("compare flat -s forest", "Unknown surrogate"),
        ("rank bnh", "holds no results"),
    ],
)
def test_a_mistake_gets_one_line(fewruns, arguments, cause):
    Path("t.csv").write_text("x,f\n1,2\n")
    Path("hand.toml").write_text(BY_HAND)
    Path("bad.toml").write_text('variables.x = { type = "real", low = 0 }')
    Path("bad.py").write_text("import problems\nproblems.Real('x', 1, 0)")
    assert (
        fewruns(*arguments.split(), "-q" if arguments.startswith("run") else "--", status=2) == ""
    )
    assert cause in fewruns.said and fewruns.said.count("\n") == 1


def test_three_rounds_of_ask_and_tell_through_a_semicolon_sheet(fewruns):
    Path("hand.toml").write_text(BY_HAND, encoding="utf-8-sig")
    asked = []
    for _ in range(3):
        asked += fewruns("ask", "hand.toml", "-n", 6, "--seed", 0, "--json")["designs"]
        header, *rows = csv.reader(Path("designs.csv").read_text(encoding="utf-8-sig").splitlines())
        assert not any(row[1].startswith("=") for row in rows)
        # As a spreadsheet saves it: fewer digits, decimal commas, a code page.
        rows = [
            [
                f"{float(x):.6f}".replace(".", ","),
                kind,
                f"{float(x):.2f}".replace(".", ","),
                len(kind),
                "",
            ]
            for x, kind, *_ in rows
        ]
        rows[0][2:] = ["", "", "crashed"]
        with Path("designs.csv").open("w", encoding="cp1252", newline="") as file:
            csv.writer(file, delimiter=";").writerows([header, *rows])
        fewruns("ask", "hand.toml", status=2)
        assert "not told" in fewruns.said
        for _ in range(2):  # telling a sheet again changes nothing
            answer = fewruns("tell", "hand.toml", "designs.csv", "--json")
    assert (answer["n_evaluations"], answer["n_failed"], answer["n_pending"]) == (18, 3, 0)
    assert loops.load("hand.db").history[["x", "kind"]].to_dict("records") == asked
    assert "=1+1" in {design["kind"] for design in asked}


def test_untouched_rows_stay_out_until_they_are_failed(fewruns):
    Path("hand.toml").write_text(BY_HAND)
    fewruns("ask", "hand.toml", "-n", 2, "-o", "next.xlsx", "--loop", "nsga2")
    assert fewruns("tell", "hand.toml", "next.xlsx", "--json")["n_pending"] == 2
    answer = fewruns("tell", "hand.toml", "next.xlsx", "--fail-empty", "--json")
    assert (answer["n_failed"], answer["loop"]) == (2, "nsga2")


def test_it_works_beside_modules_with_our_names():
    Path("experiments").mkdir()
    Path("experiments/__init__.py").write_text("raise SystemExit('the wrong one')")
    Path("neighbour.py").write_text("def square(x):\n    print('noise')\n    return x * x")
    Path("problems.py").write_text(
        "import neighbour\nfrom problems import Integer, Problem\n"
        "def model(d):\n    return {'f': neighbour.square(d['x'])}\n"
        "mine = Problem([Integer('x', -2, 2)], ['f'], simulate=model)"
    )
    ran = subprocess.run(
        [FEWRUNS, "run", "problems.py:mine", "-w", "2", "--json"], capture_output=True, text=True
    )
    assert json.loads(ran.stdout)["front"] == [{"x": 0, "f": 0}], ran.stderr


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_a_toml_study_is_interrupted_resumes_and_reports(fewruns):
    Path("study").mkdir()
    Path("study/model.py").write_text(
        "import sys, time; time.sleep(0.1); x = float(sys.argv[1]); print('f =', x, 'g =', 1 - x)"
    )
    Path("study/s.toml").write_text(f"""
        variables.x = {{ type = "real", low = 0, high = 1 }}
        objectives = {{ f = "min", g = "min", h = {{ formula = "2 * x" }} }}
        run = {{ budget = 14, seed = 0, surrogate = "linear" }}
        [command]
        args = ['{sys.executable}', "model.py", "{{{{x}}}}"]
        outputs.f = {{ pattern = 'f = (\\S+)' }}
        outputs.g = {{ pattern = 'g = (\\S+)' }}
    """)
    with subprocess.Popen(
        [FEWRUNS, "run", "study/s.toml", "--json"], stdout=subprocess.PIPE
    ) as run:
        wait_for(
            lambda: Path("study/runs").exists() and loops.load("study/s.db").n_evaluations >= 2
        )
        run.send_signal(signal.SIGTERM)
        first = json.loads(run.communicate(timeout=60)[0])
    assert (run.returncode, first["stop_reason"]) == (130, "interrupted")
    assert (
        fewruns("run", "study/s.toml", "--json")["n_evaluations"] == 14
        and "Resuming" in fewruns.said
    )
    assert fewruns("report", "study/s.toml") == "report.html\n"


def test_help_imports_nothing_heavy():
    code = "import sys; from experiments.cli import main; main(['--help'])"
    code += "; print({'numpy', 'pandas'} & set(sys.modules))"
    out = python(code).stdout
    assert "Commands" in out and out.endswith("set()\n")


def test_a_study_file_gives_its_loop_options_and_parts(fewruns):
    Path("s.toml").write_text(BY_HAND + 'run.loop = { use = "frontier", initial = "first.csv" }')
    Path("first.csv").write_text("x,kind\n0.25,None\n")
    fewruns("ask", "s.toml")
    assert pd.read_csv("designs.csv")["x"][0] == 0.25
    Path("s.toml").write_text(BY_HAND + 'run.loop = { use = "frontier", search = "locale" }')
    fewruns("ask", "s.toml", status=2)
    assert "Did you mean 'local'" in fewruns.said
