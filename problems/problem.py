"""What is optimised, and how it is simulated."""

import copy
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from problems.contexts.fidelity import Fidelity
from problems.contexts.layout import context_variables
from problems.contexts.reading import Readers
from problems.contexts.replaying import (
    context_columns,
    outputs_over_scenarios,
    replay_runs,
    scenarios_in,
)
from problems.contexts.simulation import Simulation, Simulator
from problems.definition.checks import check_parts, checked_knowledge
from problems.definition.conditions import with_parents_named
from problems.definition.constrained.space import ConstrainedSpace
from problems.definition.curves import Curve
from problems.definition.outputs import (
    Constraint,
    Objective,
    Output,
    units_of,
    valid_ranges,
)
from problems.definition.space import Space
from problems.definition.variables import Variable
from problems.errors import (
    InputError,
    all_of,
    check_among,
    listing,
    strict_options,
)
from problems.pymoo_adapter import read_pymoo
from problems.simulators.program import Program
from problems.tables.inference import infer_problem
from problems.tables.replay import TableSimulator
from problems.tables.table import Dialect

__all__ = ["Problem", "Simulator", "replay"]


@strict_options
class Problem(Simulation):
    """Variables, objectives, constraints, and the simulation that connects them.

    Parameters
    ----------
    variables : `Real`, `Integer`, `Ordinal` and `Choice` objects, freely mixed.
    objectives : `Objective` objects. A plain name is an objective to minimise.
    constraints : `Constraint` objects.
    simulate : a function from a dict of variable values to a dict of outputs, a `Command` or an
        `EnergyPlus`. Leave it out to run the simulations yourself, through `loops.Study`.
    outputs : what else each simulation gives: `Curve` and `Output` objects, or plain names. With
        these a problem needs no objective, and the loops `explore` and `random` run it.
    knowledge : which way to move a variable to improve an objective, as in
        `{"co2": {"wind_mw": "increase"}}`.
    name : shown in tables and reports.
    baseline : the design to compare others with, such as the building as it stands. It is
        simulated first, and formulas may use it: as `baseline.energy` in a text, and as
        `values["baseline"]["energy"]` in a function.
    noisy : whether the same design may give other outputs next time.
    true_front : a table of the true front's outputs, or a function that returns one. It is for
        scoring only: no loop sees it.
    scenarios : the conditions that a design must face: a `Scenarios`, or a table with a row for
        each and an optional `weight`. Its other columns reach `simulate` beside the design's,
        but for those that only formulas read. Each output's `over` says how it is taken over them.
    fidelity : a `Fidelity`, if the simulation can also be run more cheaply and less well.

    `units` has each output's unit by name: the one given, or else the simulator's or the table's.
    `curves` has each `Curve` by name.

    >>> from problems import Real
    >>> def model(design):
    ...     return {"near_0": design["x"] ** 2, "near_2": (design["x"] - 2) ** 2}
    >>> Problem([Real("x", 0, 2)], ["near_0", "near_2"], simulate=model).evaluate({"x": 2})
    {'near_0': 4.0, 'near_2': 0.0}
    """

    lost_formulas: tuple[str, ...] = ()  # outputs whose Python formulas a store could not keep
    source_file: Path | None = None  # the study file, script or table that it was read from
    _stored_readers: Readers | None = None  # who read the scenarios' columns, if the code is gone

    def __init__(
        self,
        variables: Iterable[Variable],
        objectives: Iterable[Objective | str] = (),
        constraints: Iterable[Constraint] = (),
        simulate: Simulator | None = None,
        *,
        outputs: Iterable[Curve | Output | str] = (),
        knowledge: Mapping[str, Mapping[str, str]] | None = None,
        name: str | None = None,
        baseline: Mapping[str, Any] | None = None,
        noisy: bool = False,
        true_front: pd.DataFrame | Callable[[], pd.DataFrame | None] | None = None,
        scenarios: Any = None,
        fidelity: Fidelity | None = None,
    ) -> None:
        self.variables = with_parents_named(
            all_of(variables, Variable, "variables", "Real, Integer, Ordinal or Choice")
        )
        self.objectives: tuple[Objective, ...] = tuple(
            Objective(item) if isinstance(item, str) else item
            for item in all_of(objectives, Objective | str, "objectives", "Objective or a name")
        )
        self.constraints: tuple[Constraint, ...] = all_of(
            constraints or (), Constraint, "constraints", "Constraint"
        )
        self.outputs = _declared(outputs, simulate)
        self.curves = {item.name: item for item in self.outputs if isinstance(item, Curve)}
        names = [item.name for item in self.outputs]
        if simulate is not None and not callable(simulate):
            raise InputError(
                f"simulate must be a function, a Command or an EnergyPlus, got {simulate!r:.200}."
            )
        self.simulate = simulate
        self._read_contexts(scenarios, fidelity)
        context = context_variables(self.scenarios, self.fidelity)
        check_parts(self.variables, self.objectives, self.constraints, names, context)
        self.name = name
        check_among("noisy", noisy, (True, False))
        self.noisy = bool(noisy)
        may_reduce = bool(self.outputs or self.scenarios)
        plain = Space(self.variables)
        baseline = None if baseline is None else plain.decode(plain.encode(baseline)[None])[0]
        self._sort_outputs([*self.variables, *context], baseline, try_functions=may_reduce)
        self.declared = self.objectives, self.constraints, self.outputs
        if context:
            self._take_contexts(context, self._stored_readers, Problem)
        cheap = [
            replace(item, formula=source.formula, vectorized=source.vectorized)
            for item in self.constraints
            if (source := self.formulas.get(item.name))
        ]
        self.space = ConstrainedSpace(self.variables, cheap) if cheap else plain
        self.knowledge = checked_knowledge(knowledge or {}, self.space, self.objective_names)
        if baseline is not None:
            baseline = self.space.decode(self.space.encode(baseline)[None])[0]
        self.known_front = true_front

        self.units = units_of([*self.objectives, *self.constraints, *self.outputs])
        self.valid = valid_ranges(self.scalars)
        # Multiplying by these turns the user's objectives into minimised ones, and back.
        self.signs = np.array([-1.0 if item.maximize else 1.0 for item in self.objectives])
        if simulate is not None and self.space.is_continuous.any():
            self._warn_of_exact_equalities()
        if isinstance(simulate, Program):
            self._check_program(simulate, context)
        self.set_known({}, baseline)

    @property
    def size(self) -> int | float:
        """The number of distinct designs, or `math.inf`. It heeds conditions and equalities."""
        return self.space.size

    def input_files(self) -> list[Path]:
        """The files and folders that the problem and its simulator read."""
        read = self.simulate.input_files() if isinstance(self.simulate, Program) else []
        read += self.scenarios.files if self.scenarios else ()
        return [self.source_file, *read] if self.source_file else read

    def true_front(self) -> pd.DataFrame | None:
        """The true Pareto front, one row per distinct objective vector. None if it is unknown."""
        if callable(self.known_front):
            self.known_front = self.known_front()
        return None if self.known_front is None else self.known_front.copy()

    @staticmethod
    @strict_options
    def from_table(
        path_or_dataframe: str | os.PathLike[str] | pd.DataFrame,
        variables: Iterable[str | Variable] | None = None,
        objectives: Iterable[Objective | str] | None = None,
        constraints: Iterable[Constraint] = (),
        *,
        knowledge: Mapping[str, Mapping[str, str]] | None = None,
        name: str | None = None,
        baseline: Mapping[str, Any] | None = None,
        noisy: bool = False,
        scenarios: Any = None,
        fidelity: Fidelity | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        header_row: int | None = None,
        keep_rows: Sequence[int] | None = None,
    ) -> "Problem":
        """Replay a table of finished simulations. A combination with no row is never proposed.

        Parameters
        ----------
        path_or_dataframe : a CSV, TSV or xlsx file, which may be gzipped, or a DataFrame.
        variables : columns' names. Numbers are ordered, also if they share a unit, and others are
            choices. Give a variable object in place of a name to say otherwise. By default the
            `in:` columns are taken, or else all but the outputs.
        objectives : as for `Problem`. By default the `out:` columns are minimised.
        constraints, knowledge, name, baseline, noisy : as for `Problem`.
        scenarios : the names of the columns that are given and not chosen, or a `Scenarios` with
            such columns. Only designs that have a row in every scenario are replayed.
        fidelity : a `Fidelity`, whose name is a column.
        encoding, delimiter, decimal, sheet, header_row : found from the file. Where one cannot be,
            an error names it.
        keep_rows : rows that are results, though they look like a total, a remark or a failure.
            They are numbered as in the warnings: from 1, and in a file from its first line.

        Returns
        -------
        A problem whose simulator looks designs up in the table.

        >>> runs = pd.DataFrame({"wall": [5, 10], "energy": [90, 70], "cost": [800, 1300]})
        >>> Problem.from_table(runs, ["wall"], ["energy", "cost"]).size
        2
        """
        dialect = Dialect(encoding, delimiter, decimal, sheet, header_row, keep_rows)
        goals = all_of(
            () if objectives is None else objectives, Objective | str, "objectives", "a name"
        )
        limits = all_of(constraints or (), Constraint, "constraints", "Constraint")
        given = units_of([item for item in (*goals, *limits) if not isinstance(item, str)])
        context, known = context_columns(scenarios, fidelity)
        if variables is not None and context:
            variables = all_of(variables, Variable | str, "variables", "a name")
            variables = [*variables, *(name for name in context if name not in variables)]
        inputs, codes, values, goals, limits, stem = infer_problem(
            path_or_dataframe, variables, goals, limits, dialect, noisy=noisy
        )
        # A unit found in a header is the problem's. Only one that the user gave is the output's.
        units = units_of([*goals, *limits])
        goals, limits = (
            tuple(replace(item, unit=given.get(item.name)) for item in part)
            for part in (goals, limits)
        )
        options: dict[str, Any] = {
            "knowledge": knowledge,
            "name": name or stem,
            "baseline": baseline,
            "noisy": noisy,
        }
        if names := context[: len(context) - isinstance(fidelity, Fidelity)]:
            options["scenarios"] = copy.copy(known) or scenarios_in(Space(inputs), codes, names)
            options["scenarios"].simulated = tuple(names)
        problem = replay(inputs, codes, values, goals, limits, fidelity=fidelity, **options)
        problem.set_known(units, problem.baseline)
        if isinstance(path_or_dataframe, str | os.PathLike):
            problem.source_file = Path(path_or_dataframe).expanduser().absolute()
        return problem

    @staticmethod
    def from_pymoo(problem: Any) -> "Problem":
        """Wrap a pymoo problem. Variables are x1, x2, ..., objectives f1, ..., constraints g1, ...

        A problem with named variables keeps their names. Equality constraints h1, ... hold within
        pymoo's tolerance of 1e-4.
        """
        return Problem(**read_pymoo(problem))

    def __repr__(self) -> str:
        size = "a continuous space" if self.size == np.inf else f"{self.size:,} designs"
        parts = {"objectives": self.objective_names, "outputs": [x.name for x in self.outputs]}
        listed = "; ".join(f"{kind} {listing(names)}" for kind, names in parts.items() if names)
        listed += f"; {len(self.scenarios)} scenarios" if self.scenarios else ""
        if self.fidelity:
            listed += f"; fidelity {self.fidelity.name!r} at {listing(self.fidelity.levels)}"
        variables = f"{len(self.variables)} variable{'s' * (len(self.variables) != 1)}"
        return f"<Problem{f' {self.name}' if self.name else ''}: {variables}, {size}; {listed}>"


def _declared(outputs: Any, simulate: Any) -> tuple[Curve | Output, ...]:
    """The given outputs, and after them the simulator's own curves. Every curve has its index."""
    given = all_of(
        () if outputs is None else outputs,
        Curve | Output | str,
        "outputs",
        "Curve, Output or a name",
    )
    items = [Output(item) if isinstance(item, str) else item for item in given]
    if isinstance(simulate, Program):
        items = simulate.declare(items)
    for item in items:
        if isinstance(item, Curve) and item.index is None:
            raise InputError(f"The curve {item.name!r} needs its points, as in index=range(1, 13).")
    return tuple(items)


def replay(
    variables: Sequence[Variable],
    codes: np.ndarray,
    outputs: pd.DataFrame,
    objectives: Iterable[Objective | str],
    constraints: Iterable[Constraint] = (),
    **options: Any,
) -> Problem:
    """The problem that consists of these distinct designs and their outputs."""
    given = context_columns(options.get("scenarios"), options.get("fidelity"))[0]
    chosen = [variable for variable in variables if variable.name not in given]
    problem = Problem(chosen, objectives, constraints, **options)
    if problem.contexts:
        problem.simulate = table = replay_runs(problem, variables, codes, outputs)
    else:
        problem.space = Space(variables, listed=codes)
        problem.simulate = table = TableSimulator(problem.space, codes, outputs)
    is_known = not (problem.reductions and problem.contexts)
    problem.known_front = partial(_true_front, problem, table) if is_known else None
    return problem


def _true_front(problem: Problem, table: TableSimulator) -> pd.DataFrame:
    codes = problem.space.enumerate() if problem.contexts else table.codes
    simulated = outputs_over_scenarios(problem, table) if problem.contexts else table.outputs
    outputs = pd.DataFrame(simulated | problem.formula_columns(codes))
    if problem.reductions:
        base = problem.baseline
        theirs = base and problem.compared and base | problem.usable(table(base))
        rows = zip(outputs.to_dict("records"), problem.space.decode(table.codes), strict=True)
        values = [problem.reduced(*row, theirs or None) for row in rows]
        outputs = outputs.assign(**pd.DataFrame(values, columns=list(problem.reductions)))
    front = problem.front_of(outputs)
    return problem.space.frame(codes[front.index]).join(front.reset_index(drop=True))
