"""Extremely randomised trees."""

from typing import Any

import numpy as np
import sklearn
from sklearn.tree import ExtraTreeRegressor

from surrogates.base import Surrogate, make_rng, require

_LEAST_DEVIATION = 0.02  # of the target's: trees that all agree are still not exact


class Trees(Surrogate):
    """The mean of extremely randomised trees (Geurts, Ernst and Wehenkel, 2006).

    They suit cliffs and sharp interactions, and never extrapolate. The deviation is the trees'
    disagreement, with the scatter inside their leaves.

    Parameters
    ----------
    n_trees, min_samples_leaf : how many, and the fewest points in a leaf.
    random_state : seeds the splits.

    >>> Trees(random_state=0).fit([[0], [1], [2], [3]], [0, 0, 5, 5]).predict([[2.5]])
    array([5.])
    """

    # Trees disagree most where the output is steep, however near the data, which sends a search
    # to poor designs. So in a loop the layer takes the held-out errors nearby instead.
    has_deviation = False

    def __init__(
        self, *, n_trees: int = 40, min_samples_leaf: int = 1, random_state: Any = None
    ) -> None:
        self.n_trees = n_trees
        self.min_samples_leaf = min_samples_leaf
        self.random_state = random_state

    def check_parameters(self) -> None:
        for name in ("n_trees", "min_samples_leaf"):
            require(self, name, least=1)

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        # Not scikit-learn's forest: on a few hundred points its checks cost more than the trees.
        seeds = np.random.RandomState(make_rng(self.random_state).integers(2**31))
        grower = ExtraTreeRegressor(min_samples_leaf=self.min_samples_leaf, random_state=seeds)
        X, y = X.astype(np.float32), y.round(9)  # rounding must not decide between equal splits
        with sklearn.config_context(skip_parameter_validation=True):
            self.trees_ = [grower.fit(X, y, check_input=False).tree_ for _ in range(self.n_trees)]

    def _predict(self, X: np.ndarray, return_std: bool) -> tuple[np.ndarray, np.ndarray | None]:
        X, (total, squares) = X.astype(np.float32), np.zeros((2, len(X)))
        for tree in self.trees_:
            leaves = tree.apply(X)
            values = tree.value[:, 0, 0][leaves]
            total += values
            squares += values**2 + tree.impurity[leaves]
        mean = total / self.n_trees
        return mean, np.sqrt(np.maximum(squares / self.n_trees - mean**2, _LEAST_DEVIATION**2))
