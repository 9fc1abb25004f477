"""Simulating a design: one run, or one for each case of its scenarios."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from problems.contexts.fidelity import Fidelity
from problems.contexts.formulas import simulate_without
from problems.contexts.layout import Contexts
from problems.contexts.reading import Readers, find_readers
from problems.contexts.scenarios import Scenarios, as_scenarios
from problems.definition.aggregation import warn_of_lenient_quantile
from problems.definition.curves import Curve, read_result
from problems.definition.evaluation import Evaluation
from problems.definition.outputs import Constraint, Objective
from problems.definition.variables import Variable
from problems.errors import InputError, SimulationError
from problems.simulators.program import Program

Simulator = Callable[[dict[str, Any]], Any]


class Simulation(Evaluation):
    """The part of a `Problem` that knows what a run is."""

    variables: tuple[Variable, ...]
    simulate: Simulator | None
    baseline: dict[str, Any] | None
    noisy: bool
    name: str | None
    scenarios: Scenarios | None = None
    fidelity: Fidelity | None = None
    contexts: Contexts | None = None
    part_of: Contexts | None = None  # on a `per_run` problem, the contexts that it runs
    _baselines: Mapping[bytes, tuple[Any, dict[str, Any]]] = {}  # what `evaluate` has simulated

    @property
    def per_run(self) -> Self:
        """The problem of one simulation, which is what a store holds. See `Contexts`."""
        if self.contexts is None:
            return self
        self._per_run.simulate = self.simulate  # which may have been wrapped since
        return self._per_run

    @property
    def context_names(self) -> list[str]:
        """The inputs of a run that are no part of its design."""
        contexts = self.contexts or self.part_of
        return [variable.name for variable in contexts.variables] if contexts else []

    @property
    def withheld(self) -> tuple[str, ...]:
        """The columns of the scenarios that the simulator does not get."""
        return contexts.withheld if (contexts := self.contexts or self.part_of) else ()

    def runs_of(self, design: Mapping[str, Any]) -> list[dict[str, Any]]:
        """What the simulator gets for each run that a design needs at the true level."""
        codes = self.space.encode(design)[None]
        return self.per_run.space.decode(self.contexts.expand(codes) if self.contexts else codes)

    def baseline_for(self, design: Mapping[str, Any]) -> dict[str, Any] | None:
        """What a design is compared with. A run's baseline is in its case, at the true level."""
        if self.baseline is None or self.part_of is None:
            return self.baseline
        given = {name: design.get(name) for name in self.context_names}
        if fidelity := self.part_of.fidelity:
            given[fidelity.name] = fidelity.levels[-1]
        return self.baseline | given

    def evaluate(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """Simulate one design and return its outputs and formulas. A curve is a Series.

        With scenarios it is simulated in each, and the outputs are taken over them. If it names
        its scenario's columns, as those from `Study.ask` do, that one run's outputs are returned.
        If formulas use the baseline's outputs, the first call simulates that too.
        """
        if self.contexts is None:
            return self._evaluate_run(design)
        self.space.encode(design)
        level = {}
        if fidelity := self.fidelity:
            level = {fidelity.name: design.get(fidelity.name, fidelity.levels[-1])}
        if any(name in design for name in self.contexts.readers.simulated):
            return self.per_run._evaluate_run({**design, **level})
        runs = [self.per_run._evaluate_run(run | level) for run in self.runs_of(design)]
        return self.contexts.outputs(runs, list(self.curves))

    def _evaluate_run(self, design: Mapping[str, Any]) -> dict[str, Any]:
        codes = self.space.encode(design)[None]
        if self.simulate is None and self.needs_simulation:
            raise InputError("This problem has no simulator. Give Problem a simulate= function.")
        outputs = self._simulated(design := self.space.decode(codes)[0])
        exact = {name: float(column[0]) for name, column in self.formula_columns(codes).items()}
        baseline = self._baseline_values(design, outputs) if self.compared else None
        for name, value in self.reduced(outputs, design, baseline).items():
            if not np.isfinite(value):
                raise SimulationError(f"The formula of {name!r} is undefined for this design.")
            outputs[name] = value
        for reason in self.invalid_outputs(outputs).values():
            raise SimulationError(reason)
        return outputs | exact

    def _simulated(self, run: dict[str, Any]) -> dict[str, Any]:
        returned = {}
        if self.simulate:
            returned = simulate_without(self.withheld, self.simulate, dict(run))
        outputs, error = read_result(returned, self.returned_names, self.curves, self.units)
        if error:
            raise SimulationError(error)
        return outputs

    def _baseline_values(self, run: dict[str, Any], outputs: dict[str, Any]) -> dict[str, Any]:
        """The variables and outputs of a run's baseline, which is simulated once."""
        baseline = self.baseline_for(run) or {}
        key, own = self.space.keys(np.array([self.space.encode(x) for x in (baseline, run)]))
        simulate, known = self._baselines.get(key, (None, None))
        if known is None or simulate is not self.simulate:
            try:
                known = outputs if key == own else self._simulated(baseline)
                for reason in self.invalid_outputs(known).values():
                    raise SimulationError(reason)
            except SimulationError as error:
                raise SimulationError(
                    f"The baseline, which formulas use, failed. {error}"
                ) from error
            known = self.usable(known)
            self._baselines = {**self._baselines, key: (self.simulate, known)}
        return known | baseline

    # Setting up, in this order.

    def _read_contexts(self, scenarios: Any, fidelity: Any) -> None:
        if not isinstance(fidelity, Fidelity | None):
            raise InputError(
                'fidelity takes a Fidelity, such as Fidelity("mesh", {"coarse": 1, "fine": 10}), '
                f"got {fidelity!r:.200}."
            )
        self.scenarios = None if scenarios is None else as_scenarios(scenarios)
        self.fidelity = fidelity
        if isinstance(self.simulate, Program) and (own := self.simulate.own_scenarios()):
            if self.scenarios is None:
                self.scenarios = Scenarios(own)
            elif not own.keys() <= self.scenarios.columns.keys():
                self.scenarios = Scenarios(own) * self.scenarios

    def _take_contexts(
        self, context: Sequence[Variable], readers: Readers | None, kind: Callable[..., Self]
    ) -> None:
        """Split the declared outputs into those of a run and those of a design."""
        readers = readers or find_readers(
            self, self.simulate, self.scenarios, self.variables, context
        )
        self.contexts = contexts = Contexts(self.scenarios, self.fidelity, readers)
        if isinstance(self.simulate, Program):
            self.simulate.defer(contexts.withheld, [*self.variables, *context])
        self._per_run: Self = kind(
            [*self.variables, *contexts.variables],
            outputs=contexts.run_outputs(self, self.simulate),
            name=self.name,
            noisy=self.noisy,
        )
        self._per_run.part_of = contexts
        judged: list[Objective | Constraint] = [*self.objectives, *self.constraints]
        for item in judged if self.scenarios else ():
            warn_of_lenient_quantile(item)
        over = partial(contexts.over_scenarios, problem=self)
        self.objectives, self.constraints, self.outputs = (
            tuple(map(over, self.objectives)),
            tuple(map(over, self.constraints)),
            tuple(x if isinstance(x, Curve) else over(x) for x in self.outputs),
        )
        self.output_names = tuple(dict.fromkeys(item.name for item in self.scalars))
        self.formulas = {
            item.name: item
            for item in self.scalars
            if item.formula is not None and contexts.sources[item.name] in self.formulas
        }
        self.simulated_names = tuple(n for n in self.output_names if n not in self.formulas)

    def _check_program(self, program: Program, context: Sequence[Variable]) -> None:
        run = self.per_run
        derived = [v for v in context if any(v.name in x for x in program.deferred.values())]
        program.expect_units(self.units)
        program.check([*run.variables, *derived], run.returned_names)
        program.check_reductions(self.reductions)
        self.units = program.units() | self.units

    def set_known(self, units: Mapping[str, str], baseline: dict[str, Any] | None) -> None:
        """Take in further units and the baseline, for designs and for runs."""
        self.units, self.baseline = self.units | dict(units), baseline
        if contexts := self.contexts:
            run, known = self._per_run, self.units
            self.units = {x: known[at] for x, at in contexts.sources.items() if at in known} | known
            run.units = {name: known[name] for name in known if name not in contexts.sources} | {
                own: unit
                for name, unit in known.items()
                if name in contexts.sources
                for own in contexts.run_names(name)
            }
            run.baseline = baseline and baseline | dict.fromkeys(self.context_names)
