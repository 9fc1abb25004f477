import numpy as np
import pytest

import problems
from loops import Frontier, ModelBased, optimize, parts
from problems import Problem, Real


def test_the_box_halves_with_failures_and_holds_every_proposal():
    """Only the first design is good, so nothing succeeds. The acquisition wants to be far away."""
    values = iter(range(99))
    problem = Problem([Real(n, 0, 1) for n in "xyz"], ["f"], simulate=lambda d: {"f": next(values)})
    loop = ModelBased(
        initial=[{"x": 0.5, "y": 0.5, "z": 0.5}],
        acquisition=lambda prediction, state: abs(prediction.codes - 0.5).sum(axis=1),
        search=parts.TrustRegion(length=0.4, failures=2, rounds=3),
    )
    history = optimize(problem, loop=loop, surrogate="linear", budget=11, seed=0).history
    reach = abs(history[["x", "y", "z"]] - 0.5).max(axis=1)[4:]
    assert reach.to_numpy() == pytest.approx(0.2 * 0.5 ** (np.arange(7) / 2))


def test_the_default_loop_stays_off_the_bounds_in_ten_variables():
    problem = problems.get("levy", n_var=10)
    found, random = (optimize(problem, loop=n, budget=50, seed=0) for n in ("frontier", "random"))
    assert (abs(found.history[list(problem.space.names)]) == 10).to_numpy().mean() < 0.15
    assert found.history["f"].min() < 0.4 * random.history["f"].min()


def test_the_ablation_turns_off_just_the_rules_that_a_run_used(capsys, monkeypatch):
    from experiments.benchmarks import ablation

    ablation.main(["flat", "--seeds", "1", "--budget", "10"])
    printed = capsys.readouterr().out
    assert "hypervolume (finite, much to gain)" in printed and "trust region" not in printed
    monkeypatch.setattr(ablation, "pairs", None)  # the second call finds every run kept
    ablation.main(["flat", "--seeds", "1", "--budget", "10"])
    assert capsys.readouterr().out == printed
    runs = [
        optimize(problems.get("flat"), loop=loop, budget=10, seed=0).history
        for loop in (ablation.Ablated(), Frontier())
    ]
    assert runs[0].equals(runs[1])
