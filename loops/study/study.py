"""An optimisation by ask and tell."""

import os
from collections.abc import Mapping
from typing import Any, Self

from loops.core.holding import read_fixed
from loops.core.loop import Loop
from loops.study.inputs.predictions import check_not_predicted
from loops.study.recording.ledger import shown
from loops.study.result.result import Result
from loops.study.running.engine import Engine
from loops.study.storage.entries import Outcome
from problems.errors import InputError, check_count, strict_options
from problems.problem import Problem


@strict_options
class Study:
    """An optimisation whose simulations the caller runs. The options are those of `optimize`.

    With a `store` it can be closed and opened again later, with its `pending` designs.

    Parameters
    ----------
    problem : a `Problem`. It needs no simulator.
    loop, surrogate, modelling, seed, store, initial, guide, accept_changes : as for `optimize`.

    >>> import problems
    >>> problem = problems.get("bnh")
    >>> study = Study(problem, seed=0)
    >>> for design in study.ask(4):
    ...     study.tell(design, problem.evaluate(design))
    >>> study.result().n_evaluations
    4
    """

    def __init__(
        self,
        problem: Problem,
        *,
        loop: str | Loop = "frontier",
        surrogate: Any = None,
        modelling: Any = None,
        seed: int | None = None,
        store: str | os.PathLike[str] | None = None,
        initial: Any = None,
        guide: Any = None,
        accept_changes: bool = False,
    ) -> None:
        self.problem = problem
        self._engine = Engine(
            problem,
            loop=loop,
            surrogate=surrogate,
            modelling=modelling,
            seed=seed,
            store=store,
            initial=initial,
            guide=guide,
            accept_changes=accept_changes,
        )

    def ask(self, n: int = 1, *, fixed: Mapping[str, Any] | None = None) -> list[dict[str, Any]]:
        """n new designs to simulate, or as many as are left. Earlier ones may still be out.

        The variables in `fixed` are given this time, and the designs are the best for those values.
        With scenarios or a fidelity, each dict is one run, and names its context too.
        """
        check_count("n", n, least=0)
        self._engine.hold(fixed)
        return list(map(self._engine.design, self._engine.ask(n)))

    def tell(self, design: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
        """Record a simulation. If an output is missing or not finite it counts as failed.

        The other outputs are kept all the same. The design need not come from `ask`, and one that
        does may come back rounded. If it is told twice, both results are kept.
        """
        outputs = _checked(outputs)
        if {"probability", "simulated"} <= outputs.keys():
            check_not_predicted("outputs", outputs.__contains__, self._engine.problem)
        self._engine.tell(design, self._engine.job.read(outputs))

    def fail(self, design: Mapping[str, Any], reason: str) -> None:
        """Record that a design could not be simulated. It is not proposed again."""
        self._engine.tell(design, Outcome(None, str(reason)))

    def correct(self, design: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
        """Replace what was last told of a design. Outputs that are not named stay as they were.

        The store keeps the old values as a record.

        >>> from problems import Integer, Problem
        >>> study = Study(Problem([Integer("x", 0, 9)], ["cost"]))
        >>> study.tell({"x": 3}, {"cost": 1.24})
        >>> study.correct({"x": 3}, {"cost": 12.4})
        >>> study.result().history["cost"].tolist()
        [12.4]
        """
        row = self._engine.find(design, self._engine.ledger.readings)
        if row is None:
            raise InputError(f"Nothing has been told of {shown(dict(design))}. Use tell.")
        self._engine.correct({row: _checked(outputs)})

    def discard(self, design: Mapping[str, Any]) -> None:
        """Take back a pending design, or the last result told of one, as if it was never asked.

        It no longer counts in the budget, and may be proposed again. The store keeps a record.

        >>> from problems import Integer, Problem
        >>> study = Study(Problem([Integer("x", 0, 9)], ["cost"]))
        >>> study.discard(study.ask()[0])
        >>> study.pending
        []
        """
        ledger = self._engine.ledger
        if not hasattr(design, "keys"):
            self._engine.problem.space.encode(design)  # it words the error
        if not (rows := ledger.find(design, lambda row: True)):
            raise InputError(f"This study has no design {shown(dict(design))} to discard.")
        self._engine.discard([max(rows, key=lambda row: (row in ledger.pending, row))])

    @property
    def pending(self) -> list[dict[str, Any]]:
        """The designs that were asked for and not yet told."""
        return list(map(self._engine.design, self._engine.ledger.pending))

    def result(self, *, fixed: Mapping[str, Any] | None = None) -> Result:
        """What is finished so far. Its `stop_reason` is None while the loop would go on.

        With `fixed`, the front is that of the designs with those values.
        """
        self._engine.fixed = read_fixed(fixed, self.problem)
        return self._engine.result(self._engine.stop_reason())

    def close(self) -> None:
        """Let go of the store, so that another study can open it."""
        self._engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def _checked(outputs: Any) -> dict[str, Any]:
    if not hasattr(outputs, "keys"):
        raise InputError(f"outputs must be a dict of names and values, got {outputs!r:.200}.")
    return dict(outputs)
