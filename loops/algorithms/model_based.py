"""The loop that is made of parts. The named loops with models are presets of it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from loops.core.loop import Loop
from loops.core.state import State
from loops.core.task import Task
from loops.parts.acquisition.base import Acquisition
from loops.parts.acquisition.names import resolve_acquisition
from loops.parts.base import check_part, resolve, settings_text
from loops.parts.criterion import CARRIED, Candidates, Carried, Criterion
from loops.parts.escape import ESCAPES, first_new
from loops.parts.initial import GivenDesigns, resolve_initial
from loops.parts.models.objectives import ObjectiveModels
from loops.parts.models.scalarized import ScalarizedModels
from loops.parts.scalarization import SCALARIZATIONS, WEIGHTS, checked_weights
from loops.parts.search.names import SEARCHES, as_codes, run_search
from loops.parts.selection import SELECTIONS
from loops.parts.stopping import STOPS
from problems.errors import InputError, check_count, strict_options

if TYPE_CHECKING:
    from loops.core.modelling import Models
    from surrogates import Modelling


class Parts(NamedTuple):
    """A loop's parts, as objects and functions. The last three may be None."""

    initial: Any
    acquisition: Acquisition
    search: Any
    selection: Any
    weights: Any
    scalarization: Any
    escape: Any
    stop: Any


@strict_options
@dataclass(frozen=True, kw_only=True, repr=False)
class ModelBased(Loop):
    """An initial design, and then again and again: model, acquisition, search, selection.

    Each part is a name, an object from `loops.parts`, or a plain function. Constraints, failures,
    pending designs and resuming are handled here, for every part.

    Parameters
    ----------
    initial : "latin_hypercube", "sobol", "random", "smart", a table of designs, or `(state, n)`.
    initial_size : its designs, unless it is a table. By default 12 to 30, by the variables.
    scalarization : "weighted_sum", "tchebycheff", "augmented_tchebycheff", "pbi", or
        `(objectives, weights)`. That one value is then modelled. By default each objective is.
    weights : for the scalarization: "random", "latin_hypercube", or `(state)`.
    acquisition : "ehvi", "sampled_ehvi", "expected_improvement", "confidence_bound", "mean",
        "thompson", "probability_on_front", "density_ratio", "variance_reduction",
        "tchebycheff_improvement", "s_metric", or `(prediction, state)`.
    search : "local", "trust_region", "enumeration", "random", "ga", "nsga2", "moead", "rvea", or
        `(criterion, state)`.
    selection : "best", "hypervolume", "clusters", "adaptive_clusters", or `(candidates, state, n)`.
    escape : from a design that is known already: "hamming", "random", or `(design, state)`. By
        default the next best candidate is taken.
    stop : "stall", `Thresholds(...)`, or `(state)`. By default the budget is spent.

    The first name of each is the default, unless another is stated.

    >>> loop = ModelBased(scalarization="tchebycheff", acquisition="expected_improvement")
    """

    initial: Any = None
    initial_size: int | None = None
    scalarization: Any = None
    weights: Any = None
    acquisition: Any = None
    search: Any = None
    selection: Any = None
    escape: Any = None
    stop: Any = None

    #: Results below which it proposes random designs: fewer say nothing of a trend.
    least_results: ClassVar[int] = 4
    _models_type: ClassVar[type[ObjectiveModels]] = ObjectiveModels

    def __post_init__(self) -> None:
        if self.initial_size is not None:
            check_count("initial_size", self.initial_size)
        if self.parts().scalarization is None and self.weights is not None:
            raise InputError('weights needs a scalarization, such as scalarization="tchebycheff".')

    def __repr__(self) -> str:
        return settings_text(self, Parts._fields, [field.name for field in fields(self)])

    @property
    def name(self) -> str:
        return "model_based" if type(self) is ModelBased else super().name

    @property
    def needs_budget(self) -> bool:  # type: ignore[override]
        return self.parts().stop is None and type(self).stop_reason is ModelBased.stop_reason

    def preset(self) -> dict[str, Any]:
        """The parts that stand where the user gives none. A named loop overrides this."""
        return {}

    def parts(self) -> Parts:
        usual = {"initial": "latin_hypercube", "acquisition": "ehvi", "search": "local"}
        usual |= {"selection": "best", "weights": "random"} | self.preset()
        given = {kind: getattr(self, kind) for kind in Parts._fields}
        given = {kind: usual.get(kind) if part is None else part for kind, part in given.items()}

        def find(kind: str, names: Any, arguments: str) -> Any:
            return None if given[kind] is None else resolve(kind, given[kind], names, arguments)

        return Parts(
            resolve_initial(given["initial"]),
            resolve_acquisition(given["acquisition"]),
            find("search", SEARCHES, "criterion, state"),
            find("selection", SELECTIONS, "candidates, state, n"),
            find("weights", WEIGHTS, "state"),
            find("scalarization", SCALARIZATIONS, "objectives, weights"),
            find("escape", ESCAPES, "design, state"),
            find("stop", STOPS, "state"),
        )

    def check(self, task: Task) -> None:
        parts = self.parts()
        for part in parts:
            check_part(part, task)
        if parts.scalarization is None:
            parts.acquisition.check_objectives(task.n_objectives)

    def stop_reason(self, state: State) -> str | None:
        if (stop := self.parts().stop) is None or not len(state.history):
            return None
        reason = stop(state)
        return (reason if isinstance(reason, str) else "converged") if reason else None

    def propose(self, state: State, n: int) -> np.ndarray:
        parts = self.parts()
        if parts.scalarization is not None and isinstance(state.surrogate, Mapping):
            self._check_by_output(state)
        if len(first := self._opening(state, parts, n)):
            return first
        if state.history.ok.sum() < self.least_results:
            return state.sample(n)
        return self._batch(state, parts, n)

    def _check_by_output(self, state: State) -> None:
        constraints = {constraint.name for constraint in state.task.constraints}
        if unused := [name for name in state.surrogate if name not in constraints]:
            raise InputError(
                f"{self.name} models one scalarized value, so it has no use for a surrogate of "
                f"{unused[0]!r}. Give one surrogate for all outputs."
            )

    def _usual_initial_size(self, task: Task) -> int:
        return int(np.clip(task.space.is_free.sum() + 4, 12, 30))

    def _opening(self, state: State, parts: Parts, n: int) -> np.ndarray:
        """What is left of the initial design. Earlier results count towards its size."""
        if isinstance(parts.initial, GivenDesigns):
            return state.keep_fresh(parts.initial.codes(state.task))
        missing = (self.initial_size or self._usual_initial_size(state.task)) - len(state.history)
        if missing <= 0:
            return state.history.codes[:0]
        if self.initial_size is None and not state.history.ok.any():
            missing = max(missing, n)  # or the rest of a large first batch would be random
        found = as_codes("An initial design", parts.initial(state, missing), state)
        return state.top_up(found, missing)

    def _batch(self, state: State, parts: Parts, n: int) -> np.ndarray:
        """Up to n designs from one fit. Each is believed before the next is sought."""
        models = self._objective_models(state, parts)
        chosen = picked = self._pick(state, parts, models, n)
        # With a scalarization each design has its own weights, so the study must ask again.
        while len(picked) and len(chosen) < n and parts.scalarization is None:
            models.believe(picked)
            picked = self._pick(state, parts, models, n - len(chosen))
            chosen = np.vstack([chosen, picked])
        return chosen

    def _output_models(self, state: State) -> "Models":
        """The model layer, with this loop's default surrogate and settings."""
        return state.models(modelling=self._modelling(state.task))

    def _modelling(self, task: Task) -> "Modelling":
        from surrogates.layer.settings import MINIMISING, Modelling

        # The ends of a front often lie in the space's corners, where a shared bowl misleads.
        return Modelling(shared_curvature=task.n_objectives == 1).over(MINIMISING)

    def _training(self, state: State) -> dict[str, Any]:
        """`normalise`, `n_best` and `n_random`, for the model of a scalarization."""
        return {}

    def _objective_models(self, state: State, parts: Parts) -> ObjectiveModels:
        with_std = parts.acquisition.needs_std or getattr(parts.selection, "needs_std", False)
        options: dict[str, Any] = {"with_std": with_std}
        if parts.scalarization is None:
            return self._models_type(state, self._output_models(state), **options)
        weights = checked_weights(parts.weights(state), state.task)
        options |= self._training(state)
        models = self._output_models(state)
        return ScalarizedModels(state, models, parts.scalarization, weights, **options)

    def _pick(self, state: State, parts: Parts, models: ObjectiveModels, n: int) -> np.ndarray:
        candidates = run_search(parts.search, Criterion(parts.acquisition, models, state), state)
        if getattr(parts.search, "uses_carried", False):
            Carried(state.memory).carried = candidates.codes[:CARRIED]
        return self._select(state, parts, models, candidates, n)

    def _select(
        self, state: State, parts: Parts, models: ObjectiveModels, candidates: Candidates, n: int
    ) -> np.ndarray:
        if parts.escape is None and not getattr(parts.search, "finds_only_new", False):
            candidates = candidates.take(models.is_open(candidates.codes))
        if not len(candidates):
            return candidates.codes
        picked = as_codes("A selection", parts.selection(candidates, state, n), state)
        if parts.escape is None:
            return models.keep_open(picked)
        chosen = picked[:0]
        for design in picked[:, None]:
            if not len(found := first_new(models.keep_open(design), state)):
                others = as_codes("An escape", parts.escape(design, state), state)
                found = first_new(models.keep_open(others), state)
            chosen = np.vstack([chosen, found])
        return chosen
