"""Scoring and comparing runs, choosing a design, pictures and the report.

Names are imported on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments import metrics
    from experiments.analysis.insight import importance
    from experiments.analysis.scoring import score
    from experiments.comparison.planning import compare
    from experiments.comparison.scores import Comparison
    from experiments.decisions import (
        abefc,
        ahp,
        benefit_ratio,
        broken_limits,
        explain,
        knee,
        near_misses,
        savings,
        topsis,
    )
    from experiments.reporting.exporting import export
    from experiments.reporting.plots.calibration import plot_observations, plot_pairs
    from experiments.reporting.plots.emulator import (
        plot_curves,
        plot_sensitivity,
        plot_slices,
        plot_validation,
    )
    from experiments.reporting.plots.front import plot_front
    from experiments.reporting.plots.parallel import plot_parallel
    from experiments.reporting.plots.propagation import plot_propagation
    from experiments.reporting.plots.results import plot_accuracy, plot_convergence, plot_importance
    from experiments.reporting.plots.scenarios import plot_scenarios
    from experiments.reporting.web.page import report

_HOMES = {
    "comparison.planning": ["compare"],
    "comparison.scores": ["Comparison"],
    "decisions": ["abefc", "ahp", "benefit_ratio", "knee", "savings", "topsis"],
    "decisions.attribution": ["explain"],
    "decisions.limits": ["broken_limits", "near_misses"],
    "reporting.exporting": ["export"],
    "analysis.insight": ["importance"],
    "reporting.plots.calibration": ["plot_observations", "plot_pairs"],
    "reporting.plots.emulator": [
        "plot_curves",
        "plot_sensitivity",
        "plot_slices",
        "plot_validation",
    ],
    "reporting.plots.front": ["plot_front"],
    "reporting.plots.parallel": ["plot_parallel"],
    "reporting.plots.propagation": ["plot_propagation"],
    "reporting.plots.results": ["plot_accuracy", "plot_convergence", "plot_importance"],
    "reporting.plots.scenarios": ["plot_scenarios"],
    "reporting.web.page": ["report"],
    "analysis.scoring": ["score"],
}

__all__ = [
    "Comparison",
    "abefc",
    "ahp",
    "benefit_ratio",
    "broken_limits",
    "compare",
    "explain",
    "export",
    "importance",
    "knee",
    "metrics",
    "near_misses",
    "plot_accuracy",
    "plot_convergence",
    "plot_curves",
    "plot_front",
    "plot_importance",
    "plot_observations",
    "plot_pairs",
    "plot_parallel",
    "plot_propagation",
    "plot_scenarios",
    "plot_sensitivity",
    "plot_slices",
    "plot_validation",
    "report",
    "savings",
    "score",
    "topsis",
]


def __getattr__(name: str) -> Any:
    if name == "metrics":
        return importlib.import_module(f"{__name__}.metrics")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
