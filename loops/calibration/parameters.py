"""What the draws say of each parameter, and of which can stand in for each other."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from loops.calibration.priors import Prior
from loops.calibration.sampling import Chains

ENDS = (0.05, 0.95)
# The 5% quantile's distance from a bound, over the width of the densest 90%, is 0.056 for a uniform
# distribution, and 0.038 for a normal one whose peak is on the bound.
_PRESSING, _LEAST_NARROWED = 0.04, 0.3
_SLICES = 40
# A gap is a percentile that is wide beside the whole range, and beside one on each side of it.
_GAP, _VALLEY = 0.08, 8.0
_PRIOR_TAIL = 0.005
_FEW_LEVELS = 4
_PAIRED, _EXPLAINED, _FURTHER = 0.55, 0.6, 0.1
_MOST_PAIRS, _MOST_PARTNERS, _RARE = 8, 3, 0.05


class Parameters:
    """`draws`, `prior_draws`, `summary`, `options` and `tradeoffs` are those of `Calibration`."""

    def __init__(self, prior: Prior, chains: Chains) -> None:
        self._prior, self._chains = prior, chains
        designs = [prior.designs(p[:, : prior.ndim])[0] for p in (chains.draws, prior.draws)]
        self.draws, self.prior_draws = map(prior.frame, designs)
        self._positions, self._prior_positions = map(prior.positions, designs)
        self._varying = np.flatnonzero(prior.levels != 1).tolist()
        self.options: dict[str, pd.Series] = {}
        self._gaps: list[str] = []
        names = pd.Index([prior.names[column] for column in self._varying], name="variable")
        self.summary = pd.DataFrame(list(map(self._row, self._varying)), names)
        self.tradeoffs = self._tradeoffs() + self._gaps

    def _row(self, column: int) -> dict[str, Any]:
        prior, name = self._prior, self._prior.names[column]
        after, before = (
            pd.Series(own[:, column]).dropna() for own in (self._positions, self._prior_positions)
        )
        values = self.draws[name].to_numpy()[after.sort_values(kind="stable").index]
        row: dict[str, Any] = dict.fromkeys(("median", "low", "high", "narrowed"), np.nan)
        if prior.is_choice[column] and len(after):
            self.options[name] = shares = self._shares(name, after, before)
            row["median"] = shares.index[shares.argmax()]
            # The deviation of a choice is the root of its Gini impurity.
            spreads = [1 - (own.value_counts(normalize=True) ** 2).sum() for own in (after, before)]
            row["narrowed"] = _narrowed(*np.sqrt(np.maximum(spreads, 0)))
        elif len(after):
            places = (np.array([0.5, *ENDS]) * len(values)).astype(int)
            row |= dict(zip(("median", "low", "high"), values[places].tolist(), strict=True))
            spread = np.std if prior.levels[column] else _densest_width
            row["narrowed"] = _narrowed(float(spread(after)), float(spread(before)))
            if not prior.levels[column]:
                self._gaps += _gap(name, np.sort(after), values)
        # A variable that is solved for mixes no better than those that are sampled.
        own = prior.is_sampled[:column].sum() if prior.is_sampled[column] else slice(prior.ndim)
        row |= {"r_hat": self._chains.r_hat[own].max(), "ess": self._chains.ess[own].min()}
        is_judged = row["narrowed"] >= _LEAST_NARROWED and not prior.is_choice[column]
        return row | {"at_bound": self._bound(column, after) if is_judged else ""}

    def _shares(self, name: str, after: pd.Series, before: pd.Series) -> pd.Series:
        """By option, among the draws that have the choice. Options need not be hashable."""
        labels = {
            place: frame[name].iloc[row]
            for frame, own in ((self.prior_draws, before), (self.draws, after))
            for row, place in own.drop_duplicates().items()
        }
        shares = after.value_counts(normalize=True).reindex(sorted(labels), fill_value=0.0)
        options = pd.Index([labels[p] for p in shares.index], dtype=object, tupleize_cols=False)
        return pd.Series(shares.to_numpy(), options.rename(name), name="probability")

    def _bound(self, column: int, positions: pd.Series) -> str:
        prior = self._prior
        if 0 < prior.levels[column] <= _FEW_LEVELS:
            return ""
        low, high = np.quantile(positions, (0.5, 0.5) if prior.levels[column] else ENDS)
        reach = 0 if prior.levels[column] else _PRESSING * _densest_width(positions)
        if min(low, 1 - high) <= reach:
            return "low" if low < 1 - high else "high"
        if prior.has_distribution[column] and prior.is_sampled[column]:
            score = np.median(self._chains.draws[:, prior.is_sampled[:column].sum()])
            if special.ndtr(-abs(score)) < _PRIOR_TAIL:
                return "low" if score < 0 else "high"
        return ""

    def _tradeoffs(self) -> list[str]:
        """Pairs by their rank correlation; then those that several others explain together."""
        terms, owners = self._terms()
        if len(owners) < 2:
            return []
        correlation = np.corrcoef(terms.rank(pct=True).fillna(0.5).to_numpy().T)
        owner = np.array(owners)
        strength = np.triu(abs(correlation) * (owner[:, None] != owner))
        sentences, paired = list[str](), set[tuple[int, int]]()
        for flat in np.argsort(-strength, axis=None, kind="stable"):
            i, j = map(int, np.unravel_index(flat, strength.shape))
            if strength[i, j] < _PAIRED or len(sentences) == _MOST_PAIRS:
                break
            if (owners[i], owners[j]) not in paired:
                paired.add((owners[i], owners[j]))
                sentences.append(self._sentence(terms, owners, i, {j: correlation[i, j]}))
        told = {column for pair in paired for column in pair}
        for i in range(len(owners)):
            if owners[i] not in told and (partners := _partners(correlation, owner, i)):
                sentences.append(self._sentence(terms, owners, i, partners))
                told |= {owners[k] for k in (i, *partners)}
        return sentences + self._bent([c for c in self._varying if c not in told])

    def _bent(self, columns: list[int]) -> list[str]:
        """Pairs on an arc or a ring, which show once one or both are folded at their median."""
        prior, places = self._prior, self._positions
        columns = [c for c in columns if not prior.levels[c] and places[:, c].std() > 0]
        if len(columns) < 2:
            return []
        ranks = pd.DataFrame(places[:, columns]).rank(pct=True).to_numpy() - 0.5
        correlation = np.corrcoef(np.hstack([ranks, abs(ranks)]).T)
        strength = abs(correlation).reshape(2, len(columns), 2, -1).max(axis=(0, 2))
        return [
            f"{prior.names[columns[i]]} and {prior.names[columns[j]]} can stand in for each other "
            "along a curve, which the plot of the pairs shows."
            for i, j in np.argwhere(np.triu(strength, 1) >= _PAIRED)[:_MOST_PAIRS]
        ]

    def _terms(self) -> tuple[pd.DataFrame, list[int]]:
        """A column for each number and for each option that is in doubt, and their variables."""
        columns: list[pd.Series] = []
        owners: list[int] = []
        for column in self._varying:
            name, places = self._prior.names[column], pd.Series(self._positions[:, column])
            found = [places.rename(None)] if places.nunique() > 1 else []
            if self._prior.is_choice[column]:
                found = [
                    (places == place).astype(float).rename(repr(self.draws[name].tolist()[row]))
                    for row, place in places.dropna().drop_duplicates().items()
                    if _RARE < (places == place).mean() < 1 - _RARE
                ]
            columns, owners = columns + found, owners + [int(column)] * len(found)
        table = pd.concat(columns, axis=1, ignore_index=True) if columns else pd.DataFrame()
        return table.set_axis([column.name or "" for column in columns], axis=1), owners

    def _sentence(
        self, terms: pd.DataFrame, owners: list[int], first: int, partners: dict[int, float]
    ) -> str:
        def change(term: int, sign: float) -> str:
            name, option = self._prior.names[owners[term]], terms.columns[term]
            if option:
                return f"{name} {'at' if sign > 0 else 'other than at'} {option}"
            return f"{'higher' if sign > 0 else 'lower'} {name}"

        *names, last = dict.fromkeys(self._prior.names[owners[k]] for k in (first, *partners))
        changes = " or ".join(change(term, sign) for term, sign in partners.items())
        text = f"{', '.join(names)} and {last} can stand in for each other: {change(first, 1)} "
        strength = f" (correlation {sum(partners.values()):+.2f})" if len(partners) == 1 else ""
        return f"{text}fits about as well with {changes}{strength}."


def _densest_width(positions: pd.Series) -> float:
    """The total width of the densest 90%, which leaves out a gap between two modes."""
    widths = np.diff(np.quantile(positions, np.linspace(0, 1, _SLICES + 1)))
    return float(np.sort(widths)[: _SLICES * 9 // 10].sum())


def _gap(name: str, positions: np.ndarray, values: np.ndarray) -> list[str]:
    """A sentence if the draws fall into groups with wide gaps between. Both arrays are sorted."""
    marks = np.arange(1, 100) * len(values) // 100
    widths = np.diff(positions[marks])
    densest = np.maximum(np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1])
    is_gap = (widths > _GAP * widths.sum()) & (widths > _VALLEY * densest)
    parts = np.split(values.astype(float), (marks[:-1] + marks[1:])[is_gap] // 2)
    parts = [part for part in parts if len(part) >= _RARE / 2 * len(values)]
    if len(parts) < 2:
        return []
    *first, last = (f"{np.median(part):.4g} ({len(part) / len(values):.0%})" for part in parts)
    return [
        f"{'Two' if len(parts) == 2 else len(parts)} separate values of {name} fit, with these "
        f"shares of the draws: near {', '.join(first)} and {last}. Its median and range hide that."
    ]


def _narrowed(after: float, before: float) -> float:
    return float(np.clip(1 - after / before, 0, 1)) if before > 0 else 0.0


def _partners(correlation: np.ndarray, owner: np.ndarray, term: int) -> dict[int, float]:
    """The slopes of a few terms that together explain most of one, by forward selection."""

    def regression(some: list[int]) -> tuple[float, np.ndarray]:
        slopes = np.linalg.pinv(correlation[np.ix_(some, some)]) @ correlation[some, term]
        return float(slopes @ correlation[some, term]), slopes

    chosen, explained = list[int](), 0.0
    for _ in range(_MOST_PARTNERS):
        others = [k for k in range(len(owner)) if owner[k] not in owner[[term, *chosen]]]
        shares = [regression([*chosen, k])[0] for k in others]
        if not others or max(shares) < explained + _FURTHER:
            break
        chosen, explained = [*chosen, others[int(np.argmax(shares))]], max(shares)
    if explained < _EXPLAINED:
        return {}
    return dict(zip(chosen, regression(chosen)[1].tolist(), strict=True))
