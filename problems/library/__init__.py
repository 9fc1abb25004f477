"""The named problems."""

import inspect
import pkgutil
from functools import partial
from typing import Any

from problems.errors import InputError, OptionError, unknown_name
from problems.library.functions import SCALABLE
from problems.problem import Problem

# Imported on request, since some bring large tables.
_FACTORIES = {
    "bnh": "bnh:bnh",
    "truss": "truss:truss",
    "gear_train": "gear_train:gear_train",
    "flat": "dwellings:flat",
    "penthouse": "dwellings:penthouse",
    "house": "dwellings:house",
    "office": "office:office",
    "campus": "campus:campus",
    "aalborg": "aalborg:aalborg",
    "plant": "plant:plant",
    "bills": "inverse:bills",
    "lotka_volterra": "inverse:lotka_volterra",
}
# A family's factory takes the member's name first.
_FAMILIES = {
    **{f"zdt{number}": "suites:zdt" for number in (1, 2, 3, 4, 6)},
    **{f"dtlz{number}": "suites:dtlz" for number in range(1, 8)},
    "dtlz4": "suites:dtlz4",
    **{f"wfg{number}": "suites:wfg" for number in range(1, 10)},
    **dict.fromkeys(SCALABLE, "functions:shifted"),
}


def available() -> list[str]:
    """The names that `get` knows.

    Returns
    -------
    A list of names.

    >>> "house" in available()
    True
    """
    return [*_FACTORIES, *_FAMILIES]


def get(name: str, **options: Any) -> Problem:
    """A built-in problem.

    Parameters
    ----------
    name : one of `available()`.
    options : that problem's own, such as `weather` for a dwelling or `scenario` for `campus`.
        ZDT, DTLZ and WFG take `n_var` and `n_obj`, and need the extra `bench`. The single-objective
        functions, such as `ackley`, take `n_var`, `active`, `rotate` and `instance`.

    Returns
    -------
    A new `Problem`, with its simulator.

    >>> get("house").size
    277830
    """
    if not isinstance(name, str) or name not in available():
        raise InputError(unknown_name("problem", name, available()))
    factory = pkgutil.resolve_name(f"{__name__}.{(_FACTORIES | _FAMILIES)[name]}")
    if name in _FAMILIES:
        factory = partial(factory, name)
    valid = inspect.signature(factory).parameters
    for option in options:
        if option not in valid:
            raise OptionError(unknown_name(f"{name} option", option, valid))
    problem: Problem = factory(**options)
    return problem
