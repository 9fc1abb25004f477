"""Scoring and comparing runs, choosing a design, pictures and the report.

Names are imported on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments import metrics
    from experiments.comparing import compare
    from experiments.comparison import Comparison
    from experiments.decisions import abefc, ahp, benefit_ratio, knee, topsis
    from experiments.exporting import export
    from experiments.insight import importance
    from experiments.plots.results import (
        plot_accuracy,
        plot_convergence,
        plot_front,
        plot_importance,
        plot_parallel,
    )
    from experiments.reporting.page import report
    from experiments.scoring import score

_HOMES = {
    "comparing": ["compare"],
    "comparison": ["Comparison"],
    "decisions": ["abefc", "ahp", "benefit_ratio", "knee", "topsis"],
    "exporting": ["export"],
    "insight": ["importance"],
    "plots.results": [
        "plot_accuracy",
        "plot_convergence",
        "plot_front",
        "plot_importance",
        "plot_parallel",
    ],
    "reporting.page": ["report"],
    "scoring": ["score"],
}

__all__ = [
    "Comparison",
    "abefc",
    "ahp",
    "benefit_ratio",
    "compare",
    "export",
    "importance",
    "knee",
    "metrics",
    "plot_accuracy",
    "plot_convergence",
    "plot_front",
    "plot_importance",
    "plot_parallel",
    "report",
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
