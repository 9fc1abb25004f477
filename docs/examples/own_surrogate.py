"""Put your own surrogate into every loop that uses one, and compare it with the loop's own.

The runs are short and few, so that this takes seconds. For a finding, use ten seeds or more, a
larger budget, and `comparison.tests("PS")`.
"""

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from experiments import compare
from loops import AmmNSGA2, Explore, Frontier, Scalarized


class Quadratic(RegressorMixin, BaseEstimator):
    """Ridge regression on the inputs and their squares. fewruns adds the uncertainty."""

    def __init__(self, penalty=1e-3):
        self.penalty = penalty

    def fit(self, X, y):
        terms = self._terms(X)
        ridge = self.penalty * np.eye(terms.shape[1])
        self.weights_ = np.linalg.solve(terms.T @ terms + ridge, terms.T @ y)
        return self

    def predict(self, X):
        return self._terms(X) @ self.weights_

    def _terms(self, X):
        return np.column_stack([np.ones(len(X)), X, np.square(X)])


comparison = compare(
    "flat",
    loops={
        "frontier": Frontier(),
        "scalarized": Scalarized(initial_size=12, ga_generations=5, early_stop=False),
        "ammnsga2": AmmNSGA2(population=8, simulated=2, cycle=6),
        "explore": Explore(),  # it learns the whole space, and does not seek the front
    },
    surrogates={"the loop's own": None, "quadratic": Quadratic()},
    seeds=2,
    budget=18,
    workers=1,
)

# NE: simulations, in percent of the space. PS: percent of the true front that was found.
# C: percent of the reported front that is not on the true one.
print(comparison.summary[["loop", "surrogate", "NE", "PS", "C"]].round(1).to_string(index=False))
