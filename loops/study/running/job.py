"""Running one simulation, and turning whatever happens into an outcome."""

import traceback
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from loops.study.storage.entries import Outcome
from problems.contexts.formulas import simulate_without
from problems.definition.curves import Curve, read_result
from problems.errors import InputError, SimulationError
from problems.problem import Problem, Simulator
from problems.simulators.folders import IncompleteRunError


class Job(NamedTuple):
    """What it takes to simulate a design, here or in another process."""

    simulator: Simulator | None
    required: tuple[str, ...]
    units: Mapping[str, str]
    curves: Mapping[str, Curve]
    withheld: tuple[str, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> Self:
        run = problem.per_run
        return cls(run.simulate, run.returned_names, run.units, run.curves, run.withheld)

    def run(self, design: dict[str, Any]) -> Outcome:
        """Run one simulation. Only Ctrl-C escapes."""
        try:
            if self.simulator is None:
                return self.read({})
            return self.read(simulate_without(self.withheld, self.simulator, design))
        except IncompleteRunError as error:
            return failure(error)._replace(outputs=self.read(error.outputs).outputs)
        except (Exception, SystemExit) as error:
            return failure(error)

    def read(self, returned: Any) -> Outcome:
        outputs, error = read_result(returned, self.required, self.curves, self.units)
        return Outcome(None if error and not outputs else outputs, error)


def failure(error: BaseException) -> Outcome:
    ours = isinstance(error, SimulationError)
    reason = str(error) if ours else f"{type(error).__name__}: {error}".removesuffix(": ")
    # Our own errors say all there is to say, unless the user's code caused them.
    is_plain = ours and isinstance(error.__cause__, SimulationError | InputError | None)
    return Outcome(None, reason, "" if is_plain else "".join(traceback.format_exception(error)))
