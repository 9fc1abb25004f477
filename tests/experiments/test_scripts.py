import importlib
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("albertin2023", "39 / 73 / 5 / 93"),
        ("xu2016", "B-4-20"),
        ("mahbub2016", "SPEA2, combined"),
        ("yang2016", "44,377,138"),
    ],
)
def test_a_papers_quick_mode(name, expected, capsys):
    importlib.import_module(f"experiments.papers.{name}").main(["--quick"])
    printed = capsys.readouterr().out
    assert expected in printed and "frontier" in printed
    assert list(Path("results", name).glob("*.png"))


def test_the_efficiency_benchmark_takes_any_table(capsys):
    pytest.importorskip("pymoo")
    from experiments.benchmarks import efficiency

    Path("t.csv").write_text("x,f,g\n" + "".join(f"{x},{x},{x % 3}\n" for x in range(9)))
    efficiency.main(
        [
            "t.csv",
            "--objectives",
            "f",
            "+g",
            "--loops",
            "frontier",
            "--peers",
            "pymoo",
            "--seeds",
            "1",
            "--workers",
            "1",
            "--at",
            "5",
        ]
    )
    assert "pymoo NSGA-II" in capsys.readouterr().out
