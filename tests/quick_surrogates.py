"""Every surrogate, with settings that make it quick."""

from sklearn.ensemble import ExtraTreesRegressor

import surrogates


def quick_surrogate(name):
    if name == "foreign":
        return ExtraTreesRegressor(3)
    options = {
        "ann": {"max_epochs": 11, "n_members": 2, "width": 8},
        "svr": {"gamma": 0.3},
        "trees": {"n_trees": 8},
        "horseshoe": {"n_draws": 10, "burn_in": 10},
        "auto": {"candidates": ["linear", "rbf"]},
    }
    return surrogates.create(name, **options.get(name, {}))


SURROGATE_NAMES = [*surrogates.available(), "foreign"]
