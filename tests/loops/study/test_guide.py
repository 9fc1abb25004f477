"""A guide of each kind: what it saves, what it cannot spoil, and what a store keeps of it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loops
from loops import Study, optimize
from loops.core.guide.emulation import GuideModel
from loops.core.guide.runs import Guide
from loops.core.task import Task
from loops.study.guiding.sources import read_guide
from problems import Choice, DataWarning, InputError, Integer, Objective, Problem, Real
from surrogates import Emulator

VARIABLES = [Integer("x", 0, 11), Integer("y", 0, 11), Choice("kind", ["a", "b", "c"])]
RUGGED = np.random.default_rng(0).random((12, 12))


def simulate(design):
    """Too rugged to learn from a few runs."""
    x, y, extra = design["x"], design["y"], "abc".index(design["kind"])
    return {"loss": 20 * RUGGED[x, y] + 11 - x + extra, "yield": 30 - x - y / 4 - extra}


def coarse(design):
    return {name: 3 * value + 100 + design["x"] / 10 for name, value in simulate(design).items()}


def smooth(design):
    return {"loss": (design["x"] - 4) ** 2 + 3 * design["y"] + 9 * (design["kind"] == "b")}


def problem(simulator=simulate, variables=VARIABLES):
    return Problem(variables, ["loss", Objective("yield", maximize=True)], simulate=simulator)


def table_of(function, variables=VARIABLES, n=40):
    space = problem(variables=variables).space
    codes = space.latin_hypercube(n, np.random.default_rng(1))
    return pd.DataFrame([design | function(design) for design in space.decode(codes)])


def designs_of(table):
    return set(map(tuple, table[["x", "y", "kind"]].to_numpy()))


def true_front():
    table = pd.DataFrame(
        d | simulate(d) for d in problem().space.decode(problem().space.enumerate())
    )
    loss, gain = table["loss"].to_numpy()[:, None], table["yield"].to_numpy()[:, None]
    is_beaten = ((loss >= loss.T) & (gain <= gain.T) & ((loss > loss.T) | (gain < gain.T))).any(1)
    return designs_of(table[~is_beaten])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_related_guide_finds_a_rugged_front_whatever_its_scale_and_sign(sign):
    def guide(design):
        return {name: sign * value for name, value in coarse(design).items()}

    result = optimize(problem(), guide=guide, budget=len(true_front()) + 9, seed=0)
    assert designs_of(result.front) == true_front()
    assert "guide: used" in result.model_log["note"].iloc[-1]
    for row in result.history.to_dict("records"):
        assert {name: row[name] for name in ("loss", "yield")} == simulate(row)


def test_a_useless_guide_is_not_used():
    rng = np.random.default_rng(0)
    result = optimize(
        problem(), guide=lambda _: {"loss": rng.random(), "yield": rng.random()}, budget=14, seed=0
    )
    assert result.model_log["note"].str.contains("guide: not used").all()
    assert result.model_log["simulations"].min() == 6


def test_a_store_keeps_the_guide_and_resumes_alike(tmp_path):
    whole = optimize(problem(), guide=coarse, budget=10, seed=3)
    store = tmp_path / "study.db"
    for budget, guide in ((3, coarse), (7, None), (10, coarse)):
        resumed = optimize(problem(), guide=guide, budget=budget, seed=3, store=store)
    pd.testing.assert_frame_equal(resumed.history, whole.history)
    assert resumed.records.empty
    loaded = pickle.loads(pickle.dumps(loops.load(store)))
    assert len(designs_of(loaded.predicted_front()) ^ true_front()) <= 1 < len(true_front())

    def edited(design):
        return {name: 2 * value for name, value in coarse(design).items()}

    with pytest.warns(UserWarning, match="differs from the stored one"):
        assert optimize(problem(), guide=edited, budget=10, store=store).records.empty
    with pytest.warns(UserWarning, match="no file.*goes on with its stored guide"):
        optimize(problem(), guide=tmp_path / "gone.csv", budget=10, store=store)
    with pytest.warns(UserWarning, match="From here on, the guide is 432 rows"):
        optimize(problem(), guide=edited, budget=10, store=store, accept_changes=True)
    assert loops.load(store).records["kind"].tolist() == ["guide"]


@pytest.mark.parametrize("kind", ["frame", "file", "store", "emulator", "saved"])
def test_each_kind_is_emulated_although_its_variables_differ(kind, tmp_path):
    """The guide has wider bounds, another option, a variable more, and no `yield`."""
    theirs = [Integer("x", -3, 14), Real("y", 0, 11), Choice("kind", ["b", "z", "a", "c"])]
    theirs += [] if kind in ("frame", "file") else [Integer("z", 0, 2)]
    guide = table = table_of(
        lambda d: {"loss": smooth(d)["loss"] + 20 * (d.get("z", 1) - 1)}, theirs
    )
    path = tmp_path / "guide"
    if kind == "file":
        table.to_csv(guide := path, sep=";", decimal=",", index=False)
    if kind == "store":
        Study(Problem(theirs, ["loss"]), initial=table, store=(guide := path)).close()
    if kind in ("emulator", "saved"):
        guide = Emulator("mixed_gp").fit(table.drop(columns="loss"), table[["loss"]])
    if kind == "saved":
        guide.save(guide := path)
    with pytest.warns(DataWarning, match="The guide has no 'yield'"):
        model = GuideModel(read_guide(guide, problem()), Task(problem()))
    codes = problem().space.enumerate()
    truth = [smooth(design)["loss"] for design in problem().space.decode(codes)]
    assert abs(model.predict(codes)["loss"] - truth).mean() < 1


def test_a_guide_may_lack_a_variable_and_fail_for_some_designs():
    variables = [Real("x", 0, 11), Choice("kind", ["a", "b"]), Real("y", 0, 1, when={"kind": "b"})]

    def guide(design):
        if 5 < design["x"] < 6:
            raise RuntimeError("no convergence")
        return {"loss": 1e30 if design["x"] > 10.7 else design["x"] ** 2, "yield": np.nan}

    subject = problem(lambda d: {"loss": d["x"] ** 2 + (d["y"] or 0), "yield": d["x"]}, variables)
    with pytest.warns(DataWarning, match="no 'yield'"):
        rows = read_guide(guide, subject)
    assert 200 < len(rows) <= 400 and rows.outputs["loss"].max() < 121
    with pytest.warns(DataWarning, match="no 'kind', 'y'"):
        table = pd.DataFrame({"x": range(12), "loss": np.arange(12) ** 2, "yield": range(12)})
        study = Study(subject, guide=table, seed=0)
    for n in (7, 2):
        designs = study.ask(n)
        assert len(designs) == n
        for design in designs:
            study.tell(design, subject.evaluate(design))
    assert study.result().model_log["note"].str.contains("guide: used").all()


@pytest.mark.parametrize(
    "loop", [loops.Scalarized(), loops.AmmNSGA2(population=8), "explore"], ids=str
)
def test_the_other_loops_with_a_surrogate_use_it(loop):
    with Study(problem(), loop=loop, guide=coarse, surrogate="linear", seed=0) as study:
        while study.result().model_log.empty:
            for design in study.ask(8):
                study.tell(design, simulate(design))
        assert study.result().model_log["note"].str.contains("guide: used").any()


def test_a_loop_without_a_surrogate_warns():
    with pytest.warns(UserWarning, match="the guide will not steer it"):
        Study(problem(), loop="random", guide=coarse)


@pytest.mark.parametrize(
    ("guide", "message"),
    [
        (3, "guide takes a function"),
        (lambda design: design["depth"], "KeyError: 'depth'"),
        (lambda design: 1.0, "returned 1.0, not a dict"),
        (Emulator(), "not been fitted"),
        (pd.DataFrame({"x": range(9), "cost": range(9)}), "none of this problem's simulated"),
        (pd.DataFrame({"u": range(9), "loss": range(9)}), "none of this problem's variables"),
        (pd.DataFrame({"x": [1, 2], "loss": [3, 4]}), "needs 4 results"),
    ],
)
def test_a_wrong_guide_is_named_before_any_simulation(guide, message):
    with pytest.raises(InputError, match=message):
        optimize(problem(lambda _: pytest.fail("simulated")), guide=guide, budget=1)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.none() | st.sampled_from(["", "é", "1"]) | st.integers(),
            st.floats(allow_infinity=False),
        )
    )
)
def test_a_guide_comes_back_from_its_data(rows):
    values, outputs = [row[0] for row in rows], np.array([row[1] for row in rows], dtype=float)
    back = pickle.loads(pickle.dumps(Guide("table", {"x": values}, {"y": outputs})))
    assert back.inputs == {"x": values}
    np.testing.assert_array_equal(back.outputs["y"], outputs)
