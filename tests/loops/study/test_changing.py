"""Studies whose problem or simulator changes between two calls."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from loops import Loop, Study, load, optimize
from problems import Choice, Command, Constraint, InputError, Integer, Objective, Problem, Real
from tests.helpers import QUICK_LOOPS, every_loop, plain_front

pytestmark = pytest.mark.filterwarnings("ignore")


def outputs(d):
    shift = "abc".index(d["kind"]) + d.get("z", 0)
    return {"f": d["x"] + shift + d["y"], "g": (9 - d["x"]) ** 2 - shift, "h": d["y"] - d["x"]}


def shaped(x=(0, 9), y=(0, 1), kinds="ab", more=(), objectives="fg", calls=None, **options):
    def simulate(design):
        if calls is not None:
            calls.append(design)
        return {
            name: outputs(design)[name] for name in {*"fg", *objectives} if name in ("f", "g", "h")
        }

    variables = [Integer("x", *x), Real("y", *y), Choice("kind", list(kinds)), *more]
    return Problem(variables, list(objectives), simulate=simulate, **options)


BASELINE = {"x": 1, "y": 0.5, "kind": "a", "z": 0}
CHANGES = {
    "'x' has low -5, not 0": {"x": (-5, 20)},
    "'x' has high 6, not 9.*lie outside": {"x": (3, 6), "y": (0.3, 0.7)},
    "'kind' gained 'c' and lost 'a'": {"kinds": "cb"},
    "objective 'h' was added.*10 lack an output": {"objectives": "fgh"},
    "constraint 'f' was added": {"constraints": [Constraint("f", upper=6)]},
    "variable 'z' was added": {"more": [Integer("z", 0, 2)], "baseline": BASELINE},
}


@every_loop
@pytest.mark.parametrize("said", CHANGES)
def test_a_study_goes_on_after_its_problem_changed(loop, said):
    before = optimize(shaped(), loop=loop, budget=10, seed=0, store="s.db").history
    calls = []
    problem = shaped(calls=calls, **CHANGES[said])
    with pytest.warns(UserWarning, match=said):
        result = optimize(problem, loop=loop, budget=14, store="s.db")
    kept = ["x", "y", "kind", "f", "g"]
    assert len(calls) == 4 and result.history[kept][:10].equals(before[kept])
    names = list(problem.space.names)
    for design in [*calls, *result.front[names].to_dict("records")]:
        problem.space.encode(design)  # raises if it is outside
    usable = result.history[result.history["status"] == "ok"]
    usable = usable[usable["f"] <= 6] if problem.constraints else usable
    assert set(result.front.index) == set(
        usable.index[plain_front(usable[problem.objective_names])]
    )
    assert load("s.db").history.equals(result.history)
    assert load("s.db").records["kind"].tolist() == ["problem"]


@pytest.mark.parametrize("way", ["store", "initial"])
def test_rows_outside_or_without_an_output_still_train_and_come_back(way):
    seen = {}

    class Looking(Loop):
        def propose(self, state, n):
            seen.update({name: state.history.known(name) for name in "fh"})
            return state.sample(n)

    first = optimize(shaped(), loop="random", budget=10, seed=0, store="s.db")
    narrow = shaped(x=(4, 5), objectives="fgh")
    optimize(narrow, loop=Looking(), budget=11 if way == "store" else 1, **{way: "s.db"})
    assert seen["f"].tolist() == first.history["f"].tolist() and np.isnan(seen["h"]).all()
    again = Study(shaped(), store="s.db").result()
    assert again.history[:10][first.history.columns].equals(first.history)


def test_a_design_that_lacks_a_new_output_is_not_exhausted():
    optimize(shaped(x=(0, 1), y=(0, 0)), loop="random", store="s.db")
    result = optimize(shaped(x=(0, 1), y=(0, 0), objectives="fgh"), loop="random", store="s.db")
    assert result.history["status"].tolist() == ["incomplete"] * 4 + ["ok"] * 4
    copied = Study(result.problem, initial=result).result()
    assert copied.history["status"].equals(result.history["status"])


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ({}, {"more": [Integer("z", 0, 2)]}, "without the variable 'z'.*baseline"),
        ({"more": [Integer("z", 0, 2)]}, {}, "'z' took several values.*accept_changes"),
    ],
)
def test_a_variable_whose_earlier_value_is_unclear_is_refused(first, second, cause):
    optimize(shaped(**first), loop="random", budget=8, seed=0, store="s.db")
    with pytest.raises(InputError, match=cause):
        Study(shaped(**second), store="s.db")


@every_loop
def test_a_new_price_reaches_every_row_with_no_simulation(loop):
    def priced(price, calls=None):
        cost = Objective("cost", formula=lambda d: price * d["x"])
        return shaped(objectives=["g", cost], calls=calls)

    optimize(priced(2), loop=loop, budget=8, store="s.db")
    calls = []
    with pytest.warns(UserWarning, match="formula of 'cost' has changed"):
        result = optimize(priced(5, calls), loop=loop, budget=8, store="s.db")
    for table in (result.history, load("s.db").history):
        assert not calls and table["cost"].tolist() == (5 * table["x"]).tolist()


def scripted(script, price=2):
    Path("model.py").write_text(f"import sys; x = int(sys.argv[1]); {script}")
    command = Command(
        [sys.executable, "-S", str(Path("model.py").absolute()), "{{x}}"],
        derive={"bill": f"{price} * f"},
    )
    return Problem([Integer("x", 0, 9)], ["bill"], simulate=command)


def test_an_edited_script_is_refused_once_something_has_succeeded():
    options, works = {"loop": "random", "store": "s.db"}, """print('{"f": %d}' % x)"""
    assert optimize(scripted("typo"), budget=1, **options).n_failed == 1
    assert optimize(scripted(works), budget=2, retry_failed=True, **options).n_failed == 0
    history = optimize(scripted(works, price=5), budget=2, **options).history
    assert history["bill"].tolist() == (5 * history["x"]).tolist()
    before = Path("s.db").read_bytes()
    with pytest.raises(InputError, match=r"the script model.py was edited.*accept_changes"):
        optimize(scripted(f"{works}; pass"), budget=3, **options)
    assert Path("s.db").read_bytes() == before
    optimize(scripted(f"{works}; pass"), budget=2, accept_changes=True, **options)
    optimize(scripted(f"{works}; pass"), budget=2, **options)
    assert load("s.db").records["text"].str.contains("used together.*model.py").sum() == 1


def test_a_told_or_corrected_value_is_not_derived_away():
    with Study(scripted("pass"), store="s.db") as study:
        study.tell({"x": 0}, {"bill": 7})
        for x in (1, 2):
            study.tell({"x": x}, {"f": 1, "bill": 2})
        study.correct({"x": 1}, {"bill": 9})
        study.correct({"x": 2}, {"f": 3})
    result = Study(scripted("pass", price=10), store="s.db").result()
    assert result.history["bill"].tolist() == [7, 9, 30]


class AgainstAList(RuleBasedStateMachine):
    """The model is a list of [x, outputs], with None while pending and {} for a failure."""

    @initialize(name=st.sampled_from(["random", "nsga2", "spea2"]))
    def begin(self, name):
        self.folder, self.loop, self.rows = tempfile.TemporaryDirectory(), QUICK_LOOPS[name], []
        self.store, self.study = Path(self.folder.name, "s.db"), None
        self.reopen((0, 7), "fg", 1, None)

    def teardown(self):
        if hasattr(self, "study"):
            self.study.close()
            self.folder.cleanup()

    @rule(
        bounds=st.sampled_from([(0, 7), (2, 5), (-3, 9)]),
        names=st.sampled_from(["f", "fg"]),
        price=st.integers(-1, 2),
        limit=st.sampled_from([None, 2]),
    )
    def reopen(self, bounds, names, price, limit):
        if self.study:
            self.study.close()
        self.shape = bounds, names, price, limit
        cost = Objective("cost", formula=lambda d: price * d["x"])
        limits = [Constraint("f", upper=limit)] if limit else []
        problem = Problem([Integer("x", *bounds)], [*names, cost], limits)
        self.study = Study(problem, loop=self.loop, seed=0, store=self.store)

    @rule()
    def reopen_as_it_is(self):
        self.reopen(*self.shape)

    def is_inside(self, x):
        return self.shape[0][0] <= x <= self.shape[0][1]

    def is_whole(self, told):
        return set(self.shape[1]) <= set(told)

    def last(self, x, pending):
        found = [row for row in self.rows if row[0] == x and (row[1] is None) == pending]
        return found[-1] if found else None

    @rule(n=st.integers(1, 3))
    def ask(self, n):
        latest = dict(map(tuple, self.rows))
        for x in (design["x"] for design in self.study.ask(n)):
            assert self.is_inside(x) and not self.last(x, pending=True)
            assert x not in latest or (latest[x] and not self.is_whole(latest[x]))
            self.rows.append([x, None])

    @rule(x=st.integers(2, 5), pick=st.integers(0, 9), f=st.integers(0, 4), g=st.integers(0, 4))
    def tell_or_fail(self, x, pick, f, g):
        pending = [row for row in self.rows if row[1] is None]
        row = pending[pick] if pick < len(pending) else self.last(x, pending=True)
        if row is None:
            self.rows.append(row := [x, None])
        if f == 4:
            self.study.fail({"x": row[0]}, "broken")
            row[1] = {}
        else:
            row[1] = dict(zip(self.shape[1], (f, g), strict=False))
            self.study.tell({"x": row[0]}, row[1])

    @precondition(lambda self: any(told is not None for _, told in self.rows))
    @rule(pick=st.integers(0, 99), f=st.integers(0, 4))
    def correct(self, pick, f):
        told = [x for x, told in self.rows if told is not None]
        row, new = self.last(told[pick % len(told)], pending=False), dict.fromkeys(self.shape[1], f)
        self.study.correct({"x": row[0]}, new)
        row[1] = row[1] | new

    @precondition(lambda self: self.rows)
    @rule(pick=st.integers(0, 99))
    def discard(self, pick):
        x = self.rows[pick % len(self.rows)][0]
        self.study.discard({"x": x})
        gone = self.last(x, pending=True) or self.last(x, pending=False)
        self.rows = [row for row in self.rows if row is not gone]

    @invariant()
    def agrees(self):
        _, names, price, limit = self.shape
        assert self.study.pending == [{"x": x} for x, told in self.rows if told is None]
        done = [(x, told) for x, told in self.rows if told is not None]
        usable = [
            place
            for place, (x, told) in enumerate(done)
            if self.is_inside(x) and self.is_whole(told) and told["f"] <= (limit or 9)
        ]
        values = [[*(done[i][1][name] for name in names), price * done[i][0]] for i in usable]
        front = [i for i, is_on in zip(usable, plain_front(values), strict=True) if is_on]
        for result in (self.study.result(), load(self.store)):
            assert result.history["x"].tolist() == [x for x, _ in done]
            assert result.history["f"].fillna(-1).tolist() == [t.get("f", -1) for _, t in done]
            assert sorted(result.front.index) == front
            assert result.n_failed == sum(not told for _, told in done)


TestAgainstAList = AgainstAList.TestCase
TestAgainstAList.settings = settings(max_examples=10, stateful_step_count=20)


class WithConditionsAndUnits(RuleBasedStateMachine):
    """The model is a list of [design, f], in which an edit of the problem changes no value."""

    @initialize()
    def begin(self):
        self.folder, self.rows, self.study = tempfile.TemporaryDirectory(), [], None
        self.store, self.last_unit = Path(self.folder.name, "s.db"), None
        self.reopen(None, "kWh", False)

    teardown = AgainstAList.teardown

    def open(self, roofs, unit, accept):
        tilt = Real("tilt", 0, 60, when=roofs and {"roof": list(roofs)})
        problem = Problem([Choice("roof", list("abc")), tilt], [Objective("f", unit=unit)])
        self.study = Study(problem, loop="random", seed=0, store=self.store, accept_changes=accept)
        self.roofs, self.unit, self.last_unit = roofs, unit, unit or self.last_unit

    @rule(
        roofs=st.sampled_from([None, "a", "bc"]),
        unit=st.sampled_from([None, "kWh", "MWh"]),
        accept=st.booleans(),
    )
    def reopen(self, roofs, unit, accept):
        if self.study:
            self.study.close()
        has_results = any(f is not None for _, f in self.rows)
        if has_results and unit and unit != self.last_unit and not accept:
            before = self.store.read_bytes()
            with pytest.raises(InputError, match=f"was in {self.last_unit}"):
                self.open(roofs, unit, accept)
            assert self.store.read_bytes() == before
            unit = self.unit
        self.open(roofs, unit, accept)
        self.study._engine.note()  # as any later write would, so that `load` sees the new unit

    def seen(self, design):
        return design if design["roof"] in (self.roofs or "abc") else design | {"tilt": None}

    def is_inside(self, design):
        return design["tilt"] is not None or design["roof"] not in (self.roofs or "abc")

    @rule()
    def ask(self):
        self.rows += [[design, None] for design in self.study.ask()]

    @rule(
        roof=st.sampled_from("abc"), tilt=st.sampled_from([0, 0.5, 20, 20.5]), f=st.integers(0, 9)
    )
    def tell(self, roof, tilt, f):
        pending = [row for row in self.rows if row[1] is None]
        design = self.seen(pending[-1][0] if pending else {"roof": roof, "tilt": tilt})
        self.study.tell(design, {"f": f})
        if pending:
            pending[-1][:] = design, f
        else:
            self.rows.append([design, f])

    @precondition(lambda self: self.rows and self.rows[-1][1] is not None)
    @rule(f=st.integers(0, 9))
    def correct(self, f):
        self.study.correct(self.seen(self.rows[-1][0]), {"f": f})
        self.rows[-1][1] = f

    @invariant()
    def agrees(self):
        assert self.study.pending == [self.seen(d) for d, f in self.rows if f is None]
        done = [(design, f) for design, f in self.rows if f is not None]
        for result in (self.study.result(), load(self.store)):
            table = result.history.astype(object).where(result.history.notna(), None)
            assert table[["roof", "tilt"]].to_dict("records") == [self.seen(d) for d, _ in done]
            assert table["f"].tolist() == [f for _, f in done]
            assert (table["status"] == "ok").tolist() == [self.is_inside(d) for d, _ in done]
            assert result.problem.units.get("f") == self.unit


TestWithConditionsAndUnits = WithConditionsAndUnits.TestCase
TestWithConditionsAndUnits.settings = settings(max_examples=10, stateful_step_count=20)
