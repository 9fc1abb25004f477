"""Taking up a store whose problem or simulator may have changed since it was written."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from loops.study.recording.readings import as_simulated, as_told, derive_again, lies_outside
from loops.study.recording.recoding import check_codes, codes_of, decoded, recoded
from loops.study.storage.damage import blamed_on
from loops.study.storage.entries import Record, Run, record
from loops.study.storage.format import Stored
from loops.study.storage.identity import problem_facts, without_modules
from problems.definition.curves import read_curves, span
from problems.definition.variables import is_number
from problems.description import from_json, run_variables
from problems.errors import InputError, SimulationError, listing
from problems.packing import unpack_index
from problems.problem import Problem
from problems.tables.cells.units import factor

_ACCEPT = "accept_changes=True (--accept-changes)"
_INPUTS = ("the template ", "the file ", "the folder ", "the environment variable ")
_PARTS = {"variables": "variable", "objectives": "objective", "constraints": "constraint"}
_PARTS |= {"outputs": "output"}


class Resumed(NamedTuple):
    """The runs under the present problem, what changed, and the facts that the store must get."""

    runs: list[Run]
    records: list[Record]
    facts: dict[str, Any]


def resume(
    problem: Problem, stored: Stored, path: Path, accept_changes: bool, only_reading: bool = False
) -> Resumed:
    """Raises InputError if the stored results cannot be trusted for this problem.

    With `only_reading` no new result will join them, so an edited simulator is no obstacle.
    """
    then, now = stored.facts, problem_facts(problem)
    before, after = without_modules(then["problem"]), without_modules(now["problem"])
    whole, problem = problem, problem.per_run
    runs, paid = stored.runs, list(filter(_is_paid, stored.runs))
    with blamed_on(path):
        before, after = (side | {"variables": run_variables(side)} for side in (before, after))
        stranger = _unrelated(problem, before, paid)
        if before["variables"] == after["variables"]:
            check_codes(problem.space, runs)
        elif not stranger:
            runs = recoded(problem, runs, before["variables"], after["variables"])
        changes = [
            *_differences(before, after, bool(problem.compared)),
            *_other_contexts(before, after),
        ]
        units = _units(before) | then.get("units", {})
        doubts = _removed_variables(before, after, paid) + _other_units(whole, units, paid)
    if stranger:
        raise InputError(
            f"{path} is the store of a different problem: {stranger}. Choose another path."
        )
    _check_complete(problem, runs, path)
    runs = decoded(problem.space, runs)
    if stored.version == 1:  # it does not say which results were told
        runs = [as_told(problem, run) for run in runs]
    edits = list(_edits(then, now, bool(changes)))
    if then.get("table") not in (None, now["table"] or then.get("table")) and not (
        changes and _table_agrees(problem, runs)
    ):
        edits.append("its table holds other values")
    has_results = _has_succeeded(stored) or bool(doubts)  # those hold for initial rows too
    edits += doubts
    if only_reading and doubts and not accept_changes:
        raise InputError(
            f"{path} has results from before a change: {'; '.join(doubts)}. To see them as they "
            f"were, name the store itself. If they still hold, resume the study with {_ACCEPT}."
        )
    if edits and has_results and not (accept_changes or only_reading):
        raise InputError(
            f"{path} has results from before a change: {'; '.join(edits)}. Old and new results "
            f"would be mixed. If the old ones still hold, say so with {_ACCEPT}. If not, choose "
            "another path for the store."
        )
    renewed = derive_again(problem, runs)
    records = []
    if changes:
        text = f"The problem has changed: {'; '.join(changes)}.{_consequences(problem, renewed)}"
        records.append(record("problem", text, content=then["problem"]))
    if edits:
        text = f"Results from before and after a change are used together: {'; '.join(edits)}."
        if only_reading:
            text = f"These results are from before a change: {'; '.join(edits)}."
        elif not has_results:
            text = f"Before any simulation succeeded, {'; '.join(edits)}."
        old = {name: then.get(name) for name in ("fingerprints", "table")}
        records.append(record("simulator", text, content=old))
    if names := _recomputed(runs, renewed):
        text = f"The formula of {listing(names)} has changed. Every row has its new value."
        records.append(record("formula", text))
    # A study that is told by hand has no simulator, and must not make the store forget it.
    facts = {k: value for k, value in now.items() if value is not None and value != then.get(k)}
    # Nor is a unit forgotten while an output has none: the next one may differ.
    if (units := units | whole.units) != _units(after) | then.get("units", {}):
        facts["units"] = units
    return Resumed(renewed, records, facts)


def _has_succeeded(stored: Stored) -> bool:
    simulated = (run for run in stored.runs[stored.facts["n_initial"] :] if not run.discarded)
    return any(run.outcome and run.outcome.error is None for run in simulated)


def _unrelated(problem: Problem, before: Any, paid: list[Run]) -> str | None:
    """What shows that the store is of a different problem."""
    variables = [item["name"] for item in before["variables"]]
    outputs = [item["name"] for item in (*before["objectives"], *before["constraints"])]
    outputs += [item["name"] for item in before.get("outputs", ())]
    had = {*outputs, *(name for run in paid if run.outcome for name in run.outcome.outputs or ())}
    if not set(variables) & set(problem.space.names):
        return f"its variables are {listing(variables)}"
    if paid and not had & {*problem.output_names, *problem.curves}:
        return f"its outputs are {listing(outputs)}"
    return None


def _check_complete(problem: Problem, runs: Sequence[Run], path: Path) -> None:
    for run in (run for run in runs if _is_paid(run)):
        for name, code in zip(problem.space.names, run.codes.tolist(), strict=True):
            if math.isnan(code) and name not in (*run.design, *problem.context_names):
                raise InputError(
                    f"{path} was simulated without the variable {name!r}. Give the problem a "
                    "baseline, which says what value it had in those simulations."
                )


def _is_paid(run: Run) -> bool:
    return bool(run.outcome and run.outcome.outputs) and not run.discarded


def _differences(before: Any, after: Any, is_compared: bool) -> Iterator[str]:
    for part, noun in _PARTS.items():
        then, now = (
            {item["name"]: item for item in side.get(part, ())} for side in (before, after)
        )
        yield from (f"the {noun} {name!r} was removed" for name in then if name not in now)
        yield from (f"the {noun} {name!r} was added" for name in now if name not in then)
        if then.keys() == now.keys() and list(then) != list(now):
            yield f"the {part} are in another order"
        for name in (name for name in now if name in then):
            for field in {**then[name], **now[name]}:
                old, new = then[name].get(field), now[name].get(field)
                if field == "index":
                    yield from _other_points(name, old, new)
                elif old != new and field != "unit":
                    yield _difference(name, field, old, new)
    if before["variables"] == after["variables"] and before["baseline"] != after["baseline"]:
        yield from ["it has another baseline, which formulas use"] * is_compared
    if bool(before.get("noisy")) != bool(after.get("noisy")):
        yield f"noisy is now {bool(after.get('noisy'))}"


def _other_contexts(before: Any, after: Any) -> Iterator[str]:
    then, now = (side.get("contexts", {}) for side in (before, after))
    old, new = (side.get("names", []) for side in (then, now))
    for verb, names, others in (("gained", new, old), ("lost", old, new)):
        if differing := [name for name in names if name not in others]:
            yield f"its scenarios {verb} {listing(differing, 6)}"
    for part in ("weights", "columns") if set(old) == set(new) else ():
        if (old, then.get(part)) != (new, now.get(part)):
            yield f"its scenarios have other {part}"
    if then.get("costs") != now.get("costs") and "costs" in then and "costs" in now:
        yield "the levels of its fidelity have other costs"


def _other_points(name: str, old: Any, new: Any) -> Iterator[str]:
    then, now = (unpack_index(data) if data else None for data in (old, new))
    if then is None or now is None:
        yield f"{name!r} is {'no longer' if now is None else 'now'} a curve"
    elif not then.equals(now):
        yield f"{name!r} has the points {span(now)}, not {span(then)}"


def _difference(name: str, field: str, old: Any, new: Any) -> str:
    if field != "values" or None in (old, new):
        return f"{name!r} has {field} {new!r:.100}, not {old!r:.100}"
    gained, lost = ([from_json(x) for x in a if x not in b] for a, b in ((new, old), (old, new)))
    parts = [f"{verb} {listing(x, 6)}" for verb, x in (("gained", gained), ("lost", lost)) if x]
    return f"{name!r} {' and '.join(parts) or 'has its options in another order'}"


def _edits(then: Any, now: Any, has_problem_changed: bool) -> Iterator[str]:
    old, new = then.get("fingerprints"), now["fingerprints"]
    if old is None or new is None:
        return
    for label in {**old, **new}:
        if label in old and label in new:
            if old[label] != new[label]:
                yield f"{label} was edited"
        # A new variable brings its binding, and reading one more output changes no other.
        elif label.startswith(_INPUTS) or (
            label.startswith("the binding") and not has_problem_changed
        ):
            yield f"{label} was {'added' if label in new else 'removed'}"


def _removed_variables(before: Any, after: Any, paid: list[Run]) -> list[str]:
    """Those without which the stored results no longer follow from their designs."""
    found = []
    kept = {item["name"] for item in after["variables"]}
    for name in (item["name"] for item in before["variables"] if item["name"] not in kept):
        if len({repr(run.design.get(name)) for run in paid}) > 1:
            found.append(
                f"the variable {name!r} took several values and is gone (to hold it fixed, keep "
                "it with one value)"
            )
    return found


def _units(description: Any) -> dict[str, str]:
    outputs = [x for part in _PARTS for x in description.get(part) or ()]
    given = {item["name"]: item["unit"] for item in outputs if item.get("unit")}
    return dict(description.get("found_units", {})) | given


def _other_units(problem: Problem, units: Mapping[str, str], paid: list[Run]) -> list[str]:
    """Stored numbers whose unit has changed. Another spelling of it is no change."""
    stored = {name for run in paid if run.outcome for name in run.outcome.outputs or ()}
    return [
        f"{name!r} was in {units[name]}, and is not converted"
        for name, unit in problem.units.items()
        if name in stored and name not in problem.formulas
        if units.get(name, unit) != unit and factor(units[name], unit) != 1
    ]


def _table_agrees(problem: Problem, runs: Sequence[Run]) -> bool:
    """Other columns make another fingerprint, although no value has changed."""
    assert problem.simulate is not None
    for run in runs:
        if run.outcome and run.outcome.outputs and problem.space.contains(run.codes[None])[0]:
            with contextlib.suppress(SimulationError):
                now = problem.simulate(problem.space.decode(run.codes[None])[0])
                if any(_differs(now.get(k), x) for k, x in run.outcome.outputs.items()):
                    return False
    return True


def _differs(first: Any, second: Any) -> bool:
    return is_number(first) and is_number(second) and not math.isclose(first, second, rel_tol=1e-12)


def _recomputed(before: Sequence[Run], after: Sequence[Run]) -> list[str]:
    names: dict[str, None] = {}
    for old, new in zip(before, after, strict=True):
        if (old.derived or new.derived) and old.outcome and old.outcome.outputs is not None:
            then, now = ({**old.outcome.outputs, **run.derived} for run in (old, new))
            names |= {name: None for name in now if _differs(then.get(name), now[name])}
    return list(names)


def _consequences(problem: Problem, runs: Sequence[Run]) -> str:
    done = list(filter(_is_paid, runs))
    codes = codes_of(problem.space, done)
    text = f" The study goes on with its {len(done):,} results."
    if outside := int(lies_outside(problem.space, codes).sum()):
        text += f" {outside:,} now lie outside the space, and stay off the front."
    if unsaid := [x for x in problem.context_names if any(x not in run.design for run in done)]:
        text += (
            f" Those without {listing(unsaid)} count in no scenario and at no level. If you know "
            "what they had, add that to their table, and give it to a new study as initial."
        )
    if hidden := sum(as_simulated(problem.space, run) != run.design for run in done):
        text += f" {hidden:,} had a value of a variable that is now absent. The store keeps it."
    given = [{**(run.outcome.outputs or {}), **run.derived} for run in done if run.outcome]
    wanted = {*problem.simulated_names, *problem.curves}
    if lacking := sum(not wanted <= read_curves(x, problem.curves)[0].keys() for x in given):
        text += f" {lacking:,} lack an output, and count for those that they have."
    return text
