"""A calibration's findings in words that need no statistics."""

import math

from experiments.analysis.calibration import has_learnt
from experiments.reporting.numbers import column_texts, number_text
from loops import Calibration

# How much of a parameter's range the measurements must take away for each verdict.
_LEARNT = ((0.75, "well determined"), (0.4, "narrowed"), (0.15, "narrowed a little"))


def rounded(values: list[float], width: float) -> list[str]:
    """Numbers with the digits that a range of this width warrants."""
    if not 0 < width < math.inf:
        return column_texts(values)
    decimals = 1 - math.floor(math.log10(width))
    decimals = min(decimals, 0) if all(float(x).is_integer() for x in values) else decimals
    return column_texts(values, max(decimals, 0))


def estimate(found: Calibration, name: str) -> tuple[str, str]:
    """A parameter's median and 90% range; or a choice's likeliest option and its probability."""
    values = found.summary.loc[name, ["median", "low", "high"]].tolist()
    if name in found.options:
        share = found.options[name].max()
        return str(values[0]), "over 99% likely" if share > 0.99 else f"{share:.0%} likely"
    if any(isinstance(value, str | bool) for value in values):
        middle, low, high = map(str, values)
    else:
        middle, low, high = rounded(values, values[2] - values[1])
    return middle, f"{low} to {high}" if low != high else f"{low} only"


def learnt(found: Calibration, name: str) -> str:
    """What the measurements did for a parameter."""
    row = found.summary.loc[name]
    words = next((text for least, text in _LEARNT if row["narrowed"] >= least), "not determined")
    return words + (f", at the {row['at_bound']} end of its range" if row["at_bound"] else "")


def fit_text(found: Calibration, name: str) -> str:
    """An output's name, and how many of its measurements the band holds."""
    if not has_learnt(found):
        return f"{name}: no prediction yet"
    table = found.predicted[name]
    inside = int(table["observed"].between(table["low"], table["high"]).sum())
    return f"{name}: {inside:,} of {len(table):,} within the band"


def error_text(found: Calibration, name: str) -> str:
    """The size of an output's measurement error, and where it comes from."""
    row, observations = found.errors.loc[name], found.observations[name]
    if math.isnan(size := row["median"]):
        return "not known yet"
    if row["given"]:
        unit = f" {observations.unit}" * (row["kind"] == "absolute")
        return f"{observations.error}{unit}".strip() + ", as given"
    size = float(f"{size:.2g}")
    forms = {"relative": f"{100 * size:.2g}%", "log": f"log {size:g}"}
    text = forms.get(row["kind"], f"{number_text(size)} {observations.unit}".strip())
    return f"about {text}, estimated"


def conclusion(found: Calibration) -> tuple[bool, str]:
    """Whether the ranges can be used as they are, and the sentence that opens the report."""
    tables = found.predicted.values()
    if not has_learnt(found):
        return False, "Too few simulations have finished to learn anything."
    if any(table["unexplained"].any() for table in tables):
        ranges = "were widened to allow for that" if found.has_discrepancy else "are too narrow"
        return False, (
            "The model does not explain the measurements, whatever its parameters. The ranges "
            f"below {ranges}."
        )
    text = "The calibrated model agrees with the measurements"
    if found.has_discrepancy:
        text += ", allowing for a difference between model and reality"
    elif not found.errors["given"].all():
        text += ", if what it misses is measurement error"
    if found.passes is False:
        return False, f"{text}. But the best run misses the limits of ASHRAE Guideline 14."
    if found.warnings:
        return False, f"{text}. But read the warnings before you use the ranges."
    return True, f"{text}. No check raised a doubt."
