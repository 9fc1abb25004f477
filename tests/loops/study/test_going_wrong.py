"""Studies in which the simulator, or the person who tells results, goes wrong."""

import itertools
import warnings

import numpy as np
import pytest

from loops import Loop, Study, load, optimize
from problems import InputError, Integer, Objective, Problem, Real
from tests.helpers import (
    DISTINCT_LOOPS,
    QUICK_LOOPS,
    every_loop,
    grid_outputs,
    grid_problem,
    lightly,
    mixed_outputs,
    mixed_problem,
)

pytestmark = pytest.mark.filterwarnings("ignore")


def line(down=(), **options):
    """30 designs, all on the front. The calls numbered in `down` fail."""
    calls = itertools.count(1)

    def simulate(design):
        if next(calls) in down:
            raise ConnectionError("no licence")
        return {"f": design["x"], "g": 29 - design["x"]}

    return Problem([Integer("x", 0, 29)], ["f", "g"], simulate=simulate, **options)


@every_loop
def test_an_outage_is_no_knowledge_and_retrying_gives_the_whole_front(loop):
    problem, options = line(down=range(6, 21)), lightly(loop) | {"budget": 30, "store": "s.db"}
    with pytest.warns(UserWarning, match="retry_failed.*no licence"):
        first = optimize(problem, seed=0, **options)
    assert (first.stop_reason, len(first.front), first.n_unknown) == ("failures", 5, 10)
    assert (first.completeness or 0) < 50
    second = optimize(problem, retry_failed=True, **options)  # the outage lasts five more calls
    assert (len(second.front), second.n_failed, second.n_evaluations) == (30, 0, 30)
    assert load("s.db").records["kind"].tolist() == ["retry"] * 15


def test_a_short_outage_is_waited_out_and_is_not_counted_as_found():
    result = optimize(line(down=range(6, 12)), loop="random", seed=0, store="s.db")
    for seen in (result, load("s.db")):
        assert (seen.stop_reason, len(seen.front), seen.n_unknown) == ("failures", 24, 6)
        assert seen.completeness == pytest.approx(80)
    with pytest.warns(UserWarning, match="6 designs failed in a row.*retry_failed"):
        optimize(line(), loop="random", store="s.db")
    mended = optimize(line(), loop="random", store="s.db", retry_failed=True)
    assert (mended.stop_reason, mended.completeness, len(mended.front)) == ("exhausted", 100, 30)


def test_a_loop_does_not_see_an_outage_as_failed_designs():
    seen = []

    class Looking(Loop):
        def propose(self, state, n):
            seen.append(int(state.history.failed.sum()))
            return state.sample(1)

    problem = line(down=[3, *range(14, 26)])
    for _ in range(2):
        result = optimize(problem, loop=Looking(), seed=0, store="s.db")
    assert (result.n_failed, seen[-1]) == (13, 1)


# sms_ego keeps out of the region until nothing else is left.
@pytest.mark.parametrize("name", [*DISTINCT_LOOPS, "sms_ego"])
def test_a_region_that_fails_is_no_outage(name):
    def simulate(design):
        if design["x0"] < 3:
            raise RuntimeError(f"diverged at step {design['x1']}")
        return grid_outputs(design)

    problem = grid_problem(7, 6, simulate=simulate)
    result = optimize(problem, budget=50, seed=0, **lightly(QUICK_LOOPS[name]))
    assert (result.stop_reason, result.n_failed, result.completeness) == ("exhausted", 18, 100)


def test_an_outage_is_seen_although_designs_have_failed_with_its_error():
    result = optimize(line(down=[3, 8, *range(18, 31)]), loop="random", seed=0)
    assert (result.stop_reason, result.n_unknown) == ("failures", 10)


def test_a_design_that_fails_again_after_a_success_is_known_to_fail():
    optimize(line(down=range(6, 10)), loop="random", seed=0, store="s.db")
    result = optimize(line(down=range(1, 5)), loop="random", store="s.db", retry_failed=True)
    assert (result.stop_reason, result.n_failed, result.n_unknown) == ("exhausted", 4, 0)


@pytest.mark.parametrize(("retries", "failed"), [(1, 1), (2, 0)])
def test_retries(retries, failed):
    result = optimize(line(down=[2, 3, 6]), loop="nsga2", budget=8, retries=retries)
    assert (result.n_evaluations, result.n_failed) == (8, failed)


@every_loop
@pytest.mark.parametrize("marker", [1e30, -9.99e9])
def test_a_marker_steers_a_study_as_a_failure_does(loop, marker):
    def study(diverged):
        calls = itertools.count()
        problem = mixed_problem(lambda d: diverged() if next(calls) == 3 else mixed_outputs(d))
        return optimize(problem, budget=13, seed=0, **lightly(loop))

    with pytest.warns(UserWarning, match="row 3.*marker"):
        result = study(lambda: {"energy": marker, "cost": marker})
    assert result.front.equals(study(lambda: 1 / 0).front)
    assert result.suspects.index.tolist() == [3] and result.history["energy"][3] == marker


def test_an_error_code_fails_with_valid_and_is_named_without():
    def study(f):
        problem = Problem(
            [Integer("x", 0, 7)],
            [f, "g"],
            simulate=lambda d: {"f": -999 if d["x"] == 0 else 10 - d["x"], "g": d["x"]},
        )
        return optimize(problem, loop="random", seed=0, store="s.db")

    with pytest.warns(UserWarning, match=r"row \d \(x=0\), 'f' is -999.*valid="):
        assert study("f").suspects["x"].tolist() == [0]
    for result in (study(Objective("f", valid=(0, None))), load("s.db")):
        assert (result.n_failed, len(result.front), len(result.suspects)) == (1, 7, 0)
    assert study("f").n_failed == 0  # the store has the number, not the verdict


@every_loop
def test_a_partial_result_is_kept_and_stays_off_the_front(loop):
    def simulate(design):
        return {"f": -1.5} if design["x0"] == 0 else grid_outputs(design)

    optimize(grid_problem(5, 2, simulate=simulate), loop=loop, budget=10, seed=0, store="s.db")
    result = load("s.db")
    partial = result.history[result.history["x0"] == 0]
    assert partial[["f", "status"]].to_numpy().tolist() == [[-1.5, "failed"]] * 2
    assert result.front["x0"].min() == 1


@every_loop
def test_correct_and_discard(loop):
    with Study(grid_problem(2, 2), loop=loop, store="s.db") as study:
        wrong, unbuilt, *rest = study.ask(4)
        study.tell(wrong, {"f": -1.24, "g": 0})
        study.correct(wrong, {"f": 12.4})
        study.discard(unbuilt)
        assert study.pending == rest and study.ask(4) == [unbuilt]
        with pytest.raises(InputError, match="Nothing has been told"):
            study.correct(rest[0], {"f": 1})
    result = load("s.db")
    assert result.history[["f", "g"]].to_numpy().tolist() == [[12.4, 0]]
    assert "f from -1.24 to 12.4" in result.records["text"][0] and result.n_pending == 3


def test_a_rounded_design_is_the_pending_one_and_a_near_one_is_not():
    problem = Problem([Real("x", 0, 1), Real("y", 1e-4, 10, log=True)], ["f"])
    study = Study(problem, seed=0)
    first, second = study.ask(2)
    study.tell({name: float(f"{value:.4g}") for name, value in first.items()}, {"f": 1})
    study.tell(second | {"x": second["x"] + 1e-4}, {"f": 2})
    assert study.pending == [second]
    assert study.result().history.iloc[0][["x", "y"]].to_dict() == first


@every_loop
def test_a_time_limit_and_a_callback_stop_a_run_that_then_resumes(loop, monkeypatch):
    calls = []
    problem = mixed_problem(lambda design: calls.append(design) or mixed_outputs(design))
    options = lightly(loop) | {"budget": 12, "seed": 0}
    with monkeypatch.context() as patch:
        patch.setattr("time.monotonic", lambda: 3600.0 * len(calls))
        result = optimize(problem, time_limit=8 * 3600, store="s.db", **options)
    assert (result.stop_reason, result.n_evaluations, result.n_pending) == ("time_limit", 8, 0)
    result = optimize(problem, callback=lambda r: r.n_evaluations == 10, store="s.db", **options)
    assert (result.stop_reason, len(calls)) == ("callback", 10)
    resumed = optimize(problem, store="s.db", **options)
    assert resumed.history.equals(optimize(mixed_problem(), **options).history)


@every_loop
def test_a_variable_with_no_effect_is_named_while_the_study_runs(loop):
    problem = grid_problem(6, 20, simulate=lambda d: {"f": d["x0"], "g": (9 - d["x0"]) ** 2})
    with pytest.warns(UserWarning, match="^'x1' has had no effect") as caught:
        result = optimize(problem, loop=loop, budget=40, seed=0, callback=lambda _: len(caught))
    assert result.n_evaluations <= 12


@pytest.mark.parametrize("f", [lambda x, y: x + y, lambda x, y: max(x + y - 9, 0)])
def test_symmetry_and_plateaus_are_effects(f):
    problem = grid_problem(8, 8, simulate=lambda d: dict.fromkeys("fg", f(*d.values())))
    with warnings.catch_warnings(action="error"):
        optimize(problem, loop="random", seed=1)


@every_loop
def test_the_baseline_comes_first_and_counts(loop):
    today = {"x0": 2, "x1": 3}
    result = optimize(grid_problem(5, 5, baseline=today), loop=loop, budget=9, store="s.db")
    assert len(result.history.drop_duplicates()) == result.n_evaluations == 9
    assert result.baseline.name == 0
    assert load("s.db").baseline[["x0", "x1", "f", "g"]].to_dict() == today | grid_outputs(today)
    assert optimize(grid_problem(5, 5), loop=loop, budget=1).baseline is None


def test_a_noisy_front_has_means_and_a_plain_one_warns():
    def told(**options):
        study = Study(Problem([Integer("x", 0, 2)], ["f"], **options))
        for x, f in [(0, 1.0), (0, 7.0), (1, 2.0), (1, 4.0), (1, 3.0)]:
            study.tell({"x": x}, {"f": f})
        return study.result()

    with pytest.warns(UserWarning, match="told twice.*noisy=True"):
        assert told().front["f"].tolist() == [1]
    result = told(noisy=True)
    assert result.front.to_dict("records") == [
        {"x": 1, "f": 3, "f_se": pytest.approx(3**-0.5), "runs": 3}
    ]
    assert result.history["f"].tolist() == [1, 7, 2, 4, 3] and "estimates" in repr(result)


def test_a_loop_may_repeat_the_designs_of_a_noisy_problem():
    class Twice(Loop):
        may_repeat = True

        def propose(self, state, n):
            return np.repeat(state.sample(1), 2, axis=0)

    problem = grid_problem(2, 1, noisy=True)
    with Study(problem, loop=Twice(), store="s.db") as study:
        (design,) = study.ask()
    with Study(problem, loop=Twice(), store="s.db") as study:
        assert study.ask() == [design]
        for _ in range(2):
            study.tell(design, grid_outputs(design))
        assert study.pending == []
    result = optimize(problem, loop=Twice(), budget=10, store="s.db")
    assert (result.stop_reason, result.front["runs"].tolist()) == ("budget", [5, 5])


def test_a_notebook_shows_units_and_the_users_text_as_text():
    problem = Problem([Integer("<b>", 0, 1)], [Objective("f", unit="<i>")], name="<script>")
    study = Study(problem)
    study.tell({"<b>": 0}, {"f": 1})
    page = study.result()._repr_html_()
    assert "<table" in page and "f [&lt;i&gt;]" in page
    assert not any(tag in page for tag in ("<b>", "<i>", "<script>"))
