"""Checking what a user gives as `surrogate=` and `modelling=`."""

from collections.abc import Collection, Mapping
from typing import Any, cast

from problems.errors import InputError, check_among
from surrogates.layer.settings import Modelling, check_modelling
from surrogates.registry import check_surrogate, resolve


def checked_surrogate(surrogate: Any, outputs: Collection[str] | None = None) -> Any:
    """The regressors that a `surrogate=` stands for, in its list or dict. Raises InputError."""

    def resolved(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {name: resolved(one) for name, one in item.items()}
        if isinstance(item, list | tuple):
            return list(map(resolve, item))
        return None if item is None else resolve(item)

    try:
        check_surrogate(surrogate, outputs)
        return resolved(surrogate)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(str(error)) from error


def checked_modelling(modelling: Any) -> Modelling | None:
    """From a `Modelling`, or a study file's "plain" or table of settings. Raises InputError."""
    try:
        if isinstance(modelling, str):
            check_among("modelling", modelling, ("plain",))
            modelling = {"plain": True}
        if isinstance(modelling, Mapping):
            settings = dict(modelling)
            for key, value in settings.items():
                check_among("setting of modelling", key, ["plain", *Modelling.__annotations__])
                if key in ("fallback", "stand_in") and value is False:  # TOML has no None
                    settings[key] = None
            check_among("plain", is_plain := settings.pop("plain", False), (True, False))
            modelling = Modelling.plain(**settings) if is_plain else Modelling(**settings)
        check_modelling(modelling)
    except ValueError as error:
        raise InputError(str(error)) from error
    return cast(Modelling | None, modelling)
