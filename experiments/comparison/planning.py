"""Running loops and surrogates side by side."""

import dataclasses
import numbers
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import loky
import numpy as np

from experiments.comparison.references import Scoring, check_problems, of_problem
from experiments.comparison.running import run_all
from experiments.comparison.runs import Job, built_in
from experiments.comparison.scores import Comparison, Labels
from loops import Loop, State
from loops.algorithms.registry import available, resolve
from loops.core.designs import read_designs
from loops.core.history import History
from loops.core.model_options import checked_modelling, checked_surrogate
from loops.core.task import Task
from loops.study.running.optimization import check_options
from problems import InputError, Problem
from problems.errors import check_count, strict_options, unknown_name
from surrogates import Modelling
from surrogates.registry import name_of

_INITIAL_STREAM = 2**32  # beside a seed, it gives numbers that no call of `propose` gets


@strict_options
def compare(
    problems: Any,
    loops: Any,
    *,
    surrogates: Any = None,
    seeds: int | Iterable[int] = 10,
    budget: int | Mapping[str, int] | None = None,
    initial: Any = None,
    modelling: Modelling | None = None,
    reference: Any = None,
    reference_point: Any = None,
    scale: bool = True,
    workers: int | None = None,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Comparison:
    """Run each loop, with each surrogate, on each problem, for each seed.

    A run in which anything raises, a surrogate too, has failed: it ranks last and the others go on.
    `budget`, `initial`, `reference` and `reference_point` may each be a dict by problem.

    Parameters
    ----------
    problems, loops, surrogates : names or objects: one, a list, or a dict from label to each.
        A loop that uses no surrogate is run once.
    seeds : how many, counting from 0, or the seeds themselves.
    budget : simulations for each run. None lets each loop stop.
    initial : the designs that all methods start from, within the budget: the size of a Latin
        hypercube, which each seed draws anew, a table of designs, or a function of the problem and
        the seed that returns one.
    modelling : settings of the model layer, as for `optimize`. It never has a fallback.
    reference : the front to score against, as a table or an array, in place of the true one.
    reference_point : of the hypervolume: a multiple of the reference front's range, by default 1.1;
        a list with a value for each objective; or "worst", just beyond the fronts of all runs.
    scale : False leaves IGD, IGD+ and epsilon in the objectives' own units.
    workers : runs at once, on one thread each. By default, one for each core.
    executor : a Dask client or a `concurrent.futures` executor to run them on instead.
    store : a folder that keeps each finished run, so that the same call goes on where it was.
    progress : whether to show progress on standard error.

    Returns
    -------
    A `Comparison`.

    >>> compare("flat", ["random", "nsga2"], seeds=2, budget=40, workers=1).runs.shape[0]
    4
    """
    jobs = plan(problems, loops, surrogates, seeds, budget, initial, modelling)
    scoring = Scoring(reference, reference_point, scale)
    return carry_out(jobs, workers, store, progress, executor, scoring)


def plan(
    problems: Any,
    loops: Any,
    surrogates: Any,
    seeds: Any,
    budget: Any,
    initial: Any = None,
    modelling: Modelling | None = None,
) -> list[tuple[Labels, Job]]:
    """The checked jobs of a comparison."""
    seeds = _seeds(seeds)
    cases = _labelled(problems, _problem, lambda p: getattr(p, "name", p) or "problem")
    methods = _labelled(loops, resolve, _loop_label)
    models: dict[str, Any] = {"": None}
    if surrogates is not None:
        models = _labelled(surrogates, checked_surrogate, name_of)
    modelling = checked_modelling(modelling)
    check_problems("initial", initial, cases)
    jobs = []
    for case, given in cases.items():
        if isinstance(budget, Mapping) and case not in budget:
            raise InputError(unknown_name("problem in budget:", case, budget))
        problem, limit = (
            built_in(given) if isinstance(given, str) else given,
            of_problem(budget, case),
        )
        for method, loop in methods.items():
            _check(problem, loop, limit, f"{case}, {method}")
        starts = {s: _initial(problem, of_problem(initial, case), s, limit) for s in seeds}
        for method, loop in methods.items():
            for name, model in (models if loop.uses_surrogate else {"": None}).items():
                label = f"{case}: {method} {name}".strip()
                jobs += [
                    (
                        (case, method, name),
                        Job(given, loop, model, s, limit, label, start, modelling),
                    )
                    for s, start in starts.items()
                ]
    return jobs


def carry_out(
    jobs: list[tuple[Labels, Job]],
    workers: int | None,
    store: Any,
    progress: bool,
    executor: Any = None,
    scoring: Scoring | None = None,
) -> Comparison:
    if not jobs:
        raise InputError("compare needs at least one problem, one loop and one seed.")
    if workers is not None:
        check_count("workers", workers)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor takes a Dask client or an executor, got {executor!r:.99}.")
    scoring = scoring or Scoring()
    scoring.check({labels[0]: job.resolved() for labels, job in jobs})
    folder = None if store is None else Path(store).expanduser()
    runs = run_all(
        [job for _, job in jobs], workers or loky.cpu_count(), executor, folder, progress
    )
    records = [(labels, job, run) for (labels, job), run in zip(jobs, runs, strict=True)]
    for message, count in Counter(text for run in runs for text in run.warnings).most_common(5):
        warnings.warn(f"In {count} of {len(runs)} runs: {message}", stacklevel=4)
    failures = [(job.label, run.error) for _, job, run in records if run.error]
    for label, count in Counter(label for label, _ in failures).items():
        message = f"{count} of the runs of {label} failed, and rank last: {dict(failures)[label]}"
        warnings.warn(message, stacklevel=4)
    return Comparison(records, scoring)


def _seeds(given: Any) -> list[int]:
    if not isinstance(given, Iterable):
        check_count("seeds", given)
    seeds = list(given if isinstance(given, Iterable) else range(given))
    for seed in seeds:
        check_count("Each seed", seed, least=0)
    if len(set(seeds)) < len(seeds):
        raise InputError(f"seeds has one twice, which would count as two runs: {seeds}.")
    return list(map(int, seeds))


def _check(problem: Problem, loop: Loop, budget: int | None, label: str) -> None:
    """Refuse now what would make every seed fail."""
    if not problem.objectives:
        raise InputError(f"{label}: the problem has no objective to score. Give it one.")
    try:
        check_options(problem, {"loop": loop, "budget": budget})
        loop.check(Task(problem))
    except InputError as error:
        raise InputError(f"{label}: {error}") from error


def _initial(problem: Problem, given: Any, seed: int, budget: int | None) -> Any:
    """One seed's initial designs, or None."""
    if given is None:
        return None
    if isinstance(given, numbers.Number):
        check_count("initial", given)
        task, rng = Task(problem), np.random.default_rng([seed, _INITIAL_STREAM])
        codes = State(task, History(task), rng).latin_hypercube(given)  # type: ignore[arg-type]
    else:
        codes = read_designs(
            given(problem, seed) if callable(given) else given, Task(problem), "initial"
        )
    if budget is not None and len(codes) > budget:
        raise InputError(
            f"initial has {len(codes)} designs, which count towards the budget of {budget}. "
            "Raise the budget."
        )
    return problem.space.decode(codes)


def _problem(problem: Any) -> Problem | str:
    if not isinstance(problem, Problem):
        built_in(problem if isinstance(problem, str) else repr(problem))  # raises if unknown
    return problem


def _loop_label(given: Any) -> str:
    """Its name, with the settings that are not its defaults."""
    if isinstance(given, str):
        return given
    loop: Loop = resolve(given)
    fields: Any = dataclasses.fields(loop) if dataclasses.is_dataclass(loop) else ()
    usual = resolve(loop.name) if loop.name in available() else None
    changed = [
        f"{field.name}={_shown(getattr(loop, field.name))}"
        for field in fields
        if repr(getattr(loop, field.name)) != repr(getattr(usual, field.name, field.default))
    ]
    return loop.name + (f"({', '.join(changed)})" if changed else "")


def _shown(setting: Any) -> str:
    """Without an address, which differs between processes."""
    return getattr(setting, "__name__", None) or re.sub(r" at 0x\w+", "", repr(setting))


def _labelled(
    given: Any, convert: Callable[[Any], Any], label: Callable[[Any], str]
) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return {str(name): convert(item) for name, item in given.items()}
    labelled: dict[str, Any] = {}
    for item in given if isinstance(given, list | tuple) else [given]:
        converted, name = convert(item), label(item)
        twins = sum(other == name or other.startswith(f"{name} #") for other in labelled)
        labelled[f"{name} #{twins + 1}" if twins else name] = converted
    return labelled
