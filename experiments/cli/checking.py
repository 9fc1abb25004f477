"""`fewruns check`: find what is wrong with a study before it costs a night."""

import datetime
import math
import time
from types import SimpleNamespace
from typing import Any

from experiments.cli.calibrating import compared_lines, read_lines
from experiments.cli.console import FAILED, Answer, say
from experiments.cli.showing import with_unit
from experiments.cli.sources import calibration_loop, load_source, payback_options, study_options
from experiments.decisions.payback import Payback
from experiments.reporting.scenarios import over_note
from loops.study.recording.changes import resume
from loops.study.recording.ledger import cost_of, shown
from loops.study.recording.recoding import codes_of
from loops.study.running.engine import Engine
from loops.study.running.optimization import check_options
from loops.study.storage.entries import Outcome
from loops.study.storage.format import read_study, store_path
from problems import Problem
from problems.errors import listing
from problems.simulators.program import Program
from problems.study_file.run_options import RUN_OPTIONS

_MOST_CHANGES = 30
_USUAL_BUDGET = 100


def check(given: SimpleNamespace) -> Answer:
    problem, settings = load_source(given.source, given)
    options = study_options(settings, given, RUN_OPTIONS)
    payback = Payback.of(problem, **payback_options(settings, given))
    if (calibration := calibration_loop(problem, settings)) and not problem.objectives:
        options.setdefault("loop", calibration)
    can_simulate = problem.simulate is not None or not problem.needs_simulation
    if can_simulate:
        check_options(problem, options)
    # It has no store: a check comes before edits, which a stored result would stand in the way of.
    kept = options.keys() & {"loop", "surrogate", "modelling", "seed", "initial", "fixed"}
    engine = Engine(problem, **{name: options[name] for name in kept})
    done, notes = _store_state(problem, options)
    if len(baseline := engine.view.baseline()):
        design = problem.runs_of(problem.space.decode(baseline)[0])[0]
    else:
        runs = engine.problem.space.decode(engine.view.runs_of(engine.state.sample(1)))
        design = runs[0] if runs else engine.design(0)  # initial has them all
    changes = problem.simulate.changes(design) if isinstance(problem.simulate, Program) else []
    data: dict[str, Any] = {"design": design, "changes": [item._asdict() for item in changes]}
    lines = [repr(problem)[1:-1], *_contexts(problem), *notes]
    if calibration:
        lines += read_lines(calibration.observed)
        data["observed"] = {
            name: item.frame().reset_index(names="label")
            for name, item in calibration.observed.items()
        }
    lines.append(f"{'The baseline' if len(baseline) else 'A random design'}: {shown(design)}")
    lines += [f"  {item.place}: {item.before} -> {item.after}" for item in changes[:_MOST_CHANGES]]
    if len(changes) > _MOST_CHANGES:
        lines.append(f"  and {len(changes) - _MOST_CHANGES} more changes, which --json lists")
    if not can_simulate:
        lines.append("It has no simulator, so run it with ask and tell.")
        return Answer(data, "\n".join(lines), given.as_json)
    say("Simulating one design...")
    started = time.monotonic()
    outcome = _simulate(engine, design, options.get("timeout"))
    data["seconds"] = seconds = time.monotonic() - started
    (row,) = engine.ledger.add(engine.problem.space.encode(design)[None], outcome)
    reading = engine.ledger.readings[row]
    data |= {"outputs": reading.outputs, "error": reading.error}
    lines += _outputs(problem, *_in_first_scenario(problem, reading.outputs))
    if reading.status != "ok":
        lines.append(f"The simulation failed: {reading.error}\n{outcome.traceback}".rstrip())
        return Answer(data, "\n".join(lines), given.as_json, FAILED)
    if calibration:
        lines += compared_lines(calibration.observed, reading.outputs)
    if payback and not problem.scenarios:  # its outputs take every scenario
        payback.check(reading.outputs | design)
    data["estimated_seconds"], estimate = _estimate(problem, options, done, seconds)
    return Answer(data, "\n".join([*lines, estimate]), given.as_json)


def _contexts(problem: Problem) -> list[str]:
    """What the scenarios cost, and which of their columns cost nothing."""
    if not (problem.scenarios and problem.contexts):
        return []
    count, free = problem.contexts.n_cases, problem.contexts.withheld
    text = f"A design takes {count} simulation{'s' * (count > 1)} for its scenarios."
    free = tuple(name for name in free if name != problem.scenarios.label)
    return [
        text + f" Only formulas read {listing(free)}." * bool(free),
        *filter(None, [over_note(problem)]),
    ]


def _simulate(engine: Engine, design: dict[str, Any], timeout: float | None) -> Outcome:
    if timeout is None:
        return engine.job.run(dict(design))
    from loops.study.running.isolated import simulate_packed
    from loops.study.running.workers import pack

    return simulate_packed(pack(engine.job), design, timeout)


def _store_state(problem: Problem, options: dict[str, Any]) -> tuple[int, list[str]]:
    """The simulations that the store has, and what resuming it would say. It is only read."""
    stored = read_study(store_path(options["store"])) if "store" in options else None
    if stored is None:
        return 0, []
    resumed = resume(problem, stored, options["store"], options.get("accept_changes", False))
    first = stored.facts["n_initial"]
    done = [run for run in resumed.runs[first:] if run.outcome and not run.discarded]
    notes = [f"{options['store']} has {len(done):,} simulations, and would resume."]
    spent = cost_of(problem.per_run, codes_of(problem.per_run.space, done)).sum()
    return int(spent), notes + [record.text for record in resumed.records]


def _in_first_scenario(problem: Problem, outputs: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """A run's outputs under the user's names, and a heading. It has one for each price too."""
    if not (problem.scenarios and (contexts := problem.contexts)):
        return outputs, "Outputs:"
    every = contexts.gather([outputs] * contexts.n_cases)
    first = {x: float(contexts.by_scenario(x, every)[0]) for x in contexts.sources.values()}
    found = {name: value for name, value in first.items() if math.isfinite(value)}
    found |= {name: value for name, value in outputs.items() if name not in every}
    return found, f"Outputs in the scenario {problem.scenarios.names[0]}:"


def _outputs(problem: Problem, outputs: dict[str, Any], heading: str) -> list[str]:
    names = dict.fromkeys([*(name for name in problem.output_names if name in outputs), *outputs])
    broken = {
        c.name for c in problem.constraints if c.name in outputs and c.violation(outputs[c.name])
    }
    units = problem.simulate.units() if isinstance(problem.simulate, Program) else {}
    lines = [
        f"  {name} = {with_unit(units | problem.units, name, outputs[name]):.200}"
        + (" (breaks its constraint)" if name in broken else "")
        for name in names
    ]
    return [heading, *lines] if lines else []


def _estimate(
    problem: Problem, options: dict[str, Any], done: int, seconds: float
) -> tuple[float, str]:
    budget, workers = options.get("budget"), options.get("workers", 1)
    most = problem.size * (problem.contexts.n_cases if problem.contexts else 1)
    left = int(max(min(budget or done + _USUAL_BUDGET, most) - done, 0))
    total = math.ceil(left / workers) * seconds
    text = f"It took {seconds:.3g} s. At that pace, {left:,}{' more' if done else ''} simulations "
    text += f"on {workers} worker{'s' * (workers > 1)} take about "
    text += f"{datetime.timedelta(seconds=round(total))} (hours:minutes:seconds)."
    if problem.fidelity:
        text += " That is at the true level, in whose simulations the budget is counted."
    if budget is None:
        text += " There is no budget, so the loop decides how many it needs."
    return total, text
