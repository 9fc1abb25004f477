import os
import pickle
import shutil
import signal
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import experiments
from loops import Loop, Study, calibrate, load, optimize
from problems import InputError, Integer, Problem
from tests.helpers import QUICK_LOOPS, ROOT, every_loop
from tests.loops.study.contexts.house import (
    AIRS,
    MESH,
    WARM,
    assert_right,
    counting,
    expected,
    house,
    simulate,
)


class Picky(Loop):
    """It chooses its runs, at random."""

    def propose(self, state, n):
        contexts, codes = state.task.contexts, state.sample(2)
        cases, levels = state.rng.integers([[contexts.n_cases], [contexts.n_levels]], size=(2, 2))
        return contexts.join(codes, cases, levels)


def designs_of(table):
    return set(zip(table["wall"], table["glass"], strict=True))


@every_loop
def test_the_front_has_run_in_every_scenario_and_a_price_costs_nothing(loop):
    calls = []
    result = optimize(house(counting(calls)), loop=loop, budget=21, seed=0)
    assert len(calls) == result.n_evaluations == len(result.runs) == 21
    assert len({tuple(call.values()) for call in calls}) == 21 and "price" not in calls[0]
    runs = Counter((call["wall"], call["glass"]) for call in calls)
    assert all(runs[design] == 2 for design in designs_of(result.front))
    assert_right(result.history[result.history["status"] == "ok"])
    assert result.history.loc[result.history["status"] == "incomplete", "bill"].isna().all()


def test_the_whole_space_gives_the_true_front():
    result = optimize(house(), loop="random", seed=0)
    values = {(w, g): expected(w, g) for w in range(6) for g in range(3)}
    values = {design: np.array(x[:2]) for design, x in values.items() if x[2] <= 45}
    beaten = {
        d for d, x in values.items() for y in values.values() if (y <= x).all() and (y < x).any()
    }
    assert designs_of(result.front) == values.keys() - beaten
    assert (result.stop_reason, result.n_evaluations) == ("exhausted", 36)


def test_a_design_is_shown_scenario_by_scenario():
    result = optimize(house(), designs=[{"wall": 0, "glass": 0}, {"wall": 4, "glass": 0}])
    table = result.by_scenario(1).set_index("scenario")
    assert table["bill"].tolist() == [40, 80, 52, 104]
    assert table["bill_saving"].tolist() == [160, 320, 208, 416]
    assert table["broken"].tolist() == ["hot", "hot", "", ""]
    assert table["weight"].tolist() == pytest.approx([1 / 3, 1 / 3, 1 / 6, 1 / 6])
    assert result.by_scenario(result.baseline)["bill"].tolist() == [200, 400, 260, 520]
    with pytest.raises(InputError, match="over all scenarios, so leave 'air' out"):
        result.predict(result.runs)
    with pytest.raises(InputError, match="--rows runs"):
        Study(house(), initial=experiments.export(result, "h.csv", rows="history"))
    sheet = pd.read_csv(experiments.export(result, "s.csv", rows="scenarios"))
    assert sheet[["wall", "bill"]].to_numpy().tolist() == [[0, 200], [0, 400], [0, 260], [0, 520]]


def test_a_failure_in_one_scenario_keeps_the_design_off_the_front():
    def fragile(design):
        return {} if (design["wall"], design["air"]) == (1, 4) else simulate(design)

    result = optimize(house(fragile), loop="random", seed=0)
    failed = result.history[result.history["status"] == "failed"]
    assert set(failed["wall"]) == {1} and 1 not in set(result.front["wall"])
    assert result.n_failed == 3 and failed["error"].str.startswith("With air=4").all()


def test_a_marker_in_one_scenario_is_not_averaged_away():
    def marking(design):
        is_wrong = (design["wall"], design["glass"], design["air"]) == (1, 0, 4)
        return simulate(design) | ({"energy": -1e30} if is_wrong else {})

    with pytest.warns(UserWarning, match="marker"):
        result = optimize(house(marking), loop="random", seed=0)
    assert designs_of(result.suspects) == {(1, 0)} and (1, 0) not in designs_of(result.front)


def test_cheap_runs_cost_their_share_and_stay_off_the_front():
    calls = []
    result = optimize(house(counting(calls), fidelity=MESH), loop=Picky(), budget=14, seed=1)
    cost = sum(1 if call["mesh"] == "fine" else 0.25 for call in calls)
    assert 13 < cost == result.cost <= 14 < len(calls) == result.n_evaluations
    assert set(result.history.loc[result.history["mesh"] == "coarse", "status"]) == {"cheap"}
    assert_right(result.front)
    assert len(experiments.analysis.scoring.trace(result)) == 14
    plain = optimize(house(fidelity=MESH), loop="random", budget=6, seed=1)
    assert set(plain.runs["mesh"]) == {"fine"}


def test_predictions_are_for_the_true_level():
    problem = Problem([Integer("x", 0, 20)], ["y"], fidelity=MESH)
    rows = [{"x": x, "mesh": "fine", "y": x} for x in range(0, 20, 2)]
    rows += [{"x": x, "mesh": "coarse", "y": -50 - x} for x in range(20)]
    result = Study(problem, initial=rows, surrogate="linear").result()
    assert result.front["y"].tolist() == [0]
    assert result.predict({"x": 7, "mesh": "fine"})["y"].item() == pytest.approx(7, abs=0.1)
    with pytest.raises(InputError, match="true level, so leave 'mesh' out"):
        result.predict({"x": 7, "mesh": "coarse"})


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("loop", [QUICK_LOOPS["frontier"], QUICK_LOOPS["nsga2"], Picky()])
def test_kills_and_resumes_give_the_unbroken_history(loop, noisy):
    def dying(design, calls=[]):  # noqa: B006
        calls.append(design)
        return simulate(design) if len(calls) < 10 else os.kill(os.getpid(), signal.SIGKILL)

    options = {"loop": loop, "seed": 3, "surrogate": "linear" if loop.uses_surrogate else None}
    whole = optimize(house(fidelity=MESH, noisy=noisy), budget=22, **options)
    if not (child := os.fork()):
        try:
            optimize(house(dying, fidelity=MESH, noisy=noisy), budget=22, store="s.db", **options)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    for budget in (13, 19, 22):
        broken = optimize(house(fidelity=MESH, noisy=noisy), budget=budget, store="s.db", **options)
    pd.testing.assert_frame_equal(broken.runs, whole.runs)
    pd.testing.assert_frame_equal(load("s.db").history, whole.history)


def test_ask_and_tell_go_run_by_run():
    problem = house()
    with Study(problem, loop="random", seed=0, store="s.db") as study:
        runs = study.ask(3)
        study.tell(runs[0], problem.evaluate(runs[0]))
        assert study.result().front.empty
    with Study(problem, loop="random", store="s.db") as study:
        assert study.pending == runs[1:] and study.ask() == [runs[2] | {"air": 4}]
        study.tell(runs[1], simulate(runs[1]))
        assert_right(study.result().front)
        study.correct(runs[1], {"energy": 200})
        assert study.result().front["bill"].tolist() == [300]
        study.discard(runs[1])
        assert study.result().front.empty


@pytest.mark.filterwarnings("ignore:The problem has changed")
@pytest.mark.parametrize("loop", ["nsga2", "frontier"])
def test_added_scenarios_try_the_front_and_reuse_every_run(loop):
    calls, options = [], {"loop": QUICK_LOOPS[loop], "store": "s.db"}
    first = optimize(house(), budget=14, seed=0, **options)
    dearer = optimize(house(counting(calls), prices=(1, 2, 9)), budget=14, **options)
    assert not calls
    assert_right(dearer.front, prices=(1, 2, 9))
    warmer = house(counting(calls), AIRS | WARM)
    with pytest.warns(UserWarning, match="No design has been simulated in every scenario"):
        assert optimize(warmer, budget=14, **options).front.empty
    tried = designs_of(dearer.front) | {(0, 0)}
    result = optimize(warmer, budget=14 + len(tried), **options)
    assert designs_of(pd.DataFrame(calls)) == tried and {call["air"] for call in calls} == {14}
    assert_right(result.front, airs=AIRS | WARM)
    result = optimize(warmer, budget=26, **options)
    assert not result.runs.duplicated(["wall", "glass", "air"]).any()
    assert result.runs["energy"][:14].equals(first.runs["energy"])
    assert_right(optimize(house(airs=WARM), budget=26, **options).front, airs=WARM)


def test_runs_from_before_there_were_scenarios_count_in_none():
    def plain(**options):
        return Problem([Integer("x", 0, 5)], ["y"], simulate=model, **options)

    def model(design):
        return {"y": (design["x"] - design.get("air", 2)) ** 2}

    first, later = optimize(plain(), loop="random", store="s.db"), plain(scenarios={"air": [2, 4]})
    with pytest.warns(UserWarning, match="count in no scenario"):
        result = optimize(later, loop="random", budget=8, store="s.db")
    assert result.front.to_numpy().tolist() == [[2, 2]]
    with pytest.raises(InputError, match=r"assign\(air="):
        Study(later, initial=first)
    assert optimize(later, loop="random", initial=first.runs.assign(air=2)).n_evaluations == 6


def test_runs_come_back_through_a_result_a_store_and_a_sheet():
    first = optimize(house(fidelity=MESH), loop=Picky(), budget=12, seed=1, store="s.db")
    sheet = experiments.export(first, "runs.csv", rows="runs")
    for initial in (pickle.loads(pickle.dumps(first)), "s.db", sheet):
        again = Study(house(fidelity=MESH), initial=initial).result()
        pd.testing.assert_frame_equal(again.history, first.history, check_dtype=False)
        assert again.cost == 0
    with pytest.raises(InputError, match="several values of 'mesh'"):
        Study(house(), initial=first)


def test_workers_give_each_run_its_context():
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(3) as executor:
        result = optimize(house(), loop="random", budget=12, executor=executor, workers=3)
    assert_right(result.history)


def test_comparisons_count_simulations_and_calibration_refuses():
    runs = experiments.compare([house()], ["random"], seeds=1, budget=10, progress=False).runs
    assert runs["simulations"].tolist() == [10]
    with pytest.raises(InputError, match="without scenarios"):
        calibrate(house(), {"energy": 100}, error={"energy": 1}, budget=5)


def test_the_sample_store_opens_and_goes_on():
    stored = load(shutil.copy(ROOT / "tests" / "data" / "store-v3-contexts.db", "s.db"))
    assert_right(stored.front)
    assert {"ok", "cheap", "incomplete"} == set(stored.history["status"])
    assert stored.by_scenario(stored.baseline.name)["bill"].tolist() == [200, 400, 260, 520]
    result = optimize(house(fidelity=MESH), loop=Picky(), budget=16, store="s.db")
    assert result.records.empty and result.runs[: len(stored.runs)].equals(stored.runs)
