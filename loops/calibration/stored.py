"""The measurements that a store was last calibrated to, so that a report needs no sheet."""

import os

from loops.calibration.loop import FACT, Calibrate
from loops.study.storage.damage import blamed_on
from loops.study.storage.format import read_study, store_path
from loops.study.storage.store import Store
from problems.observations import Observations


def save_measurements(path: str | os.PathLike[str], loop: Calibrate) -> None:
    """A study stores them with its first proposal. This is for one that proposed nothing."""
    facts, store = loop._stored_facts(), Store(store_path(path))
    try:
        if store.found and store.found.facts.get(FACT) != facts[FACT]:
            store.write(facts=facts)
    finally:
        store.close()


def stored_measurements(
    path: str | os.PathLike[str],
) -> tuple[dict[str, Observations], bool | None] | None:
    """The observations and the setting of `discrepancy`, or None if it was never calibrated."""
    stored = read_study(store := store_path(path))
    if stored is None or (fact := stored.facts.get(FACT)) is None:
        return None
    with blamed_on(store):
        observed = map(Observations.from_json, fact["observed"])
        return {item.name: item for item in observed}, fact["discrepancy"]


def is_calibration(path: str | os.PathLike[str]) -> bool:
    """Whether `calibrate(path)` finds measurements in this store."""
    return stored_measurements(path) is not None
